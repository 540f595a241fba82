"""The steps of any stage that runs once for the job, or once for each of its parts."""

from rip_workers.pipeline.stages import Per
from rip_workers.queue.handlers.rasterizing import rasterize_steps
from rip_workers.queue.running.attempt import Attempt
from rip_workers.queue.state.steps import NewStep
from rip_workers.raster.page import Document


def run_stage(attempt: Attempt) -> None:
    stage, job, following = attempt.stage, attempt.job, attempt.later_stages[0]
    arguments, shares = ([attempt.step.part], len(stage.parts_of(job))) if stage.per is Per.PART else ([], 1)
    result = attempt.records.stored(stage.load()(job, *arguments))
    counts = {name: amount / shares if shares > 1 else amount for name, amount in stage.progress.items()}
    then = []
    if following.per is Per.PART:
        then = [NewStep(following.name, 1, part) for part in following.parts_of(job)]
    elif following.per is Per.RUN:
        document = job.records.result("preflight", Document)
        then, counts["pages"] = rasterize_steps(attempt, following, document), len(document.pages or ())
    with attempt.complete(result, then, **counts):
        pass
