"""Long computations as durable jobs: the routes, the job table and the workers."""
