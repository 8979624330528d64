"""Uses a generated client as its owner would, and prints what it got. The generator's Python runs it."""

import io
import json
import sys
import time

from fieldlife_client import Client, models
from fieldlife_client.api.charts import probability_chart
from fieldlife_client.api.estimation import fit
from fieldlife_client.api.files import import_file
from fieldlife_client.api.jobs import get_job, get_job_result, submit_job
from fieldlife_client.types import File

with Client(sys.argv[1], raise_on_unexpected_status=True, timeout=90, httpx_args={"trust_env": False}) as client:
    request = models.FitRequest(models.CensoredData(kind="censored", failures=[10, 20], survivors=[30]))
    fitted = fit.sync(client=client, body=request)
    refusal = fit.sync(client=client, body=models.FitRequest(models.CensoredData(kind="censored", failures=[-1])))
    imported = import_file.sync(client=client, body=File(io.BytesIO(b"Hours,State\n10,F\n20,F\n30,S\n")))
    chart = probability_chart.sync(client=client, body=request, format_=models.ProbabilityChartFormat.PNG)

    study = models.SimulationRequest(
        kind="simulation",
        model=models.ExponentialModel(distribution="exponential", mean=800),
        schemes=[models.CompleteScheme(kind="complete")],
        units=[20],
        replications=20_000,
        seed=1,
    )
    job = submit_job.sync(client=client, body=study)
    while job.status in (models.JobStatus.QUEUED, models.JobStatus.RUNNING):
        time.sleep(0.1)
        job = get_job.sync(job.id, client=client)
    (row,) = get_job_result.sync(job.id, client=client).rows

answers = {
    "mean": fitted.parameters["mean"].estimate,
    "pointer": refusal.errors[0].pointer,
    "imported": imported.data.failures,
    "picture": chart.payload.read(4)[1:].decode(),
    "mse": row.mse,
}
print(json.dumps(answers))
