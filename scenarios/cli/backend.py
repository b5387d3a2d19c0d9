"""`gen2 backend`."""

from pathlib import Path
from typing import Annotated

import typer

from scenarios.output.terminal import say

app = typer.Typer(help="Run the service that verifies SIG(UII).", no_args_is_help=True)


@app.command()
def serve(
    trust: Annotated[
        Path, typer.Option(metavar="DIR", help="The `trust` folder of `gen2 keygen`.")
    ],
    broker: Annotated[str, typer.Option(metavar="URL")] = "mqtt://127.0.0.1:1883",
) -> None:
    """Verify for readers over MQTT, until stopped."""
    import asyncio
    import signal
    from contextlib import suppress

    from backend import service
    from backend.broker import Broker
    from backend.trust import Trust
    from backend.verifier import Verifier

    address, verifier = Broker.parse(broker), Verifier(Trust.load(trust))

    async def until_stopped() -> None:
        task = asyncio.create_task(service.serve(address, verifier, say))
        for number in (signal.SIGINT, signal.SIGTERM):
            asyncio.get_running_loop().add_signal_handler(number, task.cancel)
        with suppress(asyncio.CancelledError):
            await task

    asyncio.run(until_stopped())
