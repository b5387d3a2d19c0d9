"""Scenarios written as Python values."""

import asyncio

from scenarios import Scenario, Session, run

EPC = "3074257BF7194E4000001A85"


def scenario(tags, *steps, **sections):
    """A step is a table, or just its `do`."""
    tables = [{"do": step} if isinstance(step, str) else step for step in steps]
    tags = tags if isinstance(tags, list) else [tags]
    return Scenario.model_validate({"tags": tags, "steps": tables, **sections})


def play(tags, *steps, seed=1, **sections):
    return run(scenario(tags, *steps, **sections), seed=seed, trace=True)


def authenticate(tag=(), seed=1, link=(), **auth):
    """One `ramon` tag's verdict, and the trace."""
    tags = {"epc": EPC, "suite": "ramon", **dict(tag)}
    result = play(tags, "authenticate", seed=seed, auth=auth, link=dict(link))
    (verdict,) = result.steps[0].results
    return verdict, result.trace


def script(tags, actions, seed=1, **sections):
    """Await `actions(session)`, and return what it returns."""

    async def main():
        async with Session(scenario(tags, **sections), seed=seed, trace=True) as session:
            return await actions(session)

    return asyncio.run(main())
