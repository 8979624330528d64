"""Charts and the printable report. Matplotlib and Jinja2 load with the first request that needs them."""
