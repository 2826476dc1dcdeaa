"""The large audit: `make audit`. A run that is stopped goes on where it was, on the same code."""

import hashlib
import json
import signal
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import click

import epiproof
from audit.tally import Tally
from audit.trials import audit_model, audit_proof, audit_theorem
from audit.verdicts import RULES
from support import SHARED

_ROOT = Path(__file__).resolve().parents[2]
_SOURCES = ("analytic", "numeric", "verify", "api", "tests/audit")
_MOST_SECONDS = 120


class _GivenUp(BaseException):
    """Not an Exception, so that nothing on the way takes it for a failure of its own."""


def _give_up(*_):
    raise _GivenUp


def _record(job):
    """A job is "model" or "proof" and a seed, or a file of theorems and a position in it."""
    tally, (kind, _, number) = Tally(), job.rpartition(" ")
    signal.signal(signal.SIGVTALRM, _give_up)
    signal.setitimer(signal.ITIMER_VIRTUAL, _MOST_SECONDS)
    try:
        with tally.guard("Audit", {}):
            if kind == "model":
                audit_model(int(number), tally)
            elif kind == "proof":
                audit_proof(int(number), tally)
            else:
                audit_theorem(SHARED / "theorems" / kind, int(number), tally)
    except _GivenUp:
        tally.count("Unfinished", job)
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
    faults = [{"job": job} | fault for fault in tally.faults]
    return {"job": job, "counts": tally.counts, "faults": faults}


def _theorem_jobs():
    paths = sorted((SHARED / "theorems").glob("*.toml"))
    if not paths:
        click.echo(f"{SHARED / 'theorems'} is absent, so only generated models are audited.")
    return [f"{path.name} {n}" for path in paths for n in range(len(epiproof.load(path).claims))]


def _log_of_this_code():
    paths = sorted(path for folder in _SOURCES for path in (_ROOT / folder).rglob("*.py"))
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()
    return _ROOT / "build" / "audit" / f"{digest[:12]}.jsonl"


def _records(log):
    """The last line may have been cut short."""
    lines = log.read_text().split("\n") if log.exists() else []
    return {record["job"]: record for record in map(json.loads, lines[:-1])}


def _run(jobs, log, workers):
    records = _records(log)
    log.parent.mkdir(parents=True, exist_ok=True)
    if log.exists():
        with log.open("r+b") as file:
            file.truncate(file.read().rfind(b"\n") + 1)
    waiting = [job for job in jobs if job not in records]
    pool = ProcessPoolExecutor(workers)
    try:
        with log.open("a") as file:
            for done, record in enumerate(pool.map(_record, waiting), 1):
                records[record["job"]] = record
                print(json.dumps(record), file=file, flush=True)
                if done % 100 == 0:
                    click.echo(f"{done} of {len(waiting)}", err=True)
    finally:
        pool.shutdown(cancel_futures=True)
    return [records[job] for job in jobs]


@click.command(help=__doc__)
@click.option("--models", default=2000, type=click.IntRange(0), help="How many to analyse.")
@click.option("--proofs", default=400, type=click.IntRange(0), help="How many claims to prove.")
@click.option("--first", default=0, type=click.IntRange(0), help="The first model's seed.")
@click.option("--theorems/--no-theorems", default=True, help="Search against the known theorems.")
@click.option("--workers", default=2, type=click.IntRange(1))
@click.option("--log", type=click.Path(dir_okay=False, path_type=Path), help="Resume this file.")
def main(models, proofs, first, theorems, workers, log):
    jobs = [f"model {first + n}" for n in range(models)]
    jobs += [f"proof {first + n}" for n in range(proofs)]
    if theorems:
        jobs += _theorem_jobs()
    total = Tally(Counter({f"Accepted certificates by file of rules: {rule}": 0 for rule in RULES}))
    for record in _run(jobs, log or _log_of_this_code(), workers):
        total.add(Tally(record["counts"], record["faults"]))
    for fault in total.faults:
        click.echo(f"Job {fault['job']}. {fault['cause']}\n{json.dumps(fault['model'])}\n")
    click.echo(f"{total.summary()}\n\nWrong answers and crashes: {len(total.faults)}")
    sys.exit(1 if total.faults else 0)


if __name__ == "__main__":
    main()
