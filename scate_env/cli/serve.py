"""scate serve: run a policy as the link's control computer."""

from typing import Annotated

import typer


def command(
    policy: Annotated[
        str, typer.Argument(help="The policy to serve, with any options, as in mpc:horizon=30.")
    ],
    host: Annotated[
        str, typer.Option(help="The address to listen on. The link has no authentication.")
    ] = "127.0.0.1",
    port: Annotated[int, typer.Option(help="The UDP port; 0 takes a free one.")] = 47800,
    knots: Annotated[int, typer.Option(help="How many knots of the plan go with each action.")] = 16,
) -> None:
    """Serve a policy over UDP, for --policy udp://HOST:PORT or your own flight computer."""
    import logging
    import signal
    from contextlib import suppress
    from functools import partial

    from ..base.interrupts import interruptible
    from ..evaluation.registry import make_policy
    from ..link.server import Server

    server = Server(partial(make_policy, policy), host, port, knots)
    log = logging.getLogger("scate_env.link")
    log.addHandler(logging.StreamHandler())
    log.setLevel(logging.INFO)
    if not server.address.startswith(("udp://127.", "udp://[::1]")):
        log.warning("The link has no authentication: anyone who can reach this port can use it.")

    def terminate(*_: object) -> None:
        server.stop()  # enough for a shell's background job, which ignores SIGINT
        signal.raise_signal(signal.SIGINT)  # also stops a policy that is busy

    @interruptible
    def serve() -> None:
        typer.echo(f"Serving {policy} on {server.address} (Ctrl-C stops)")
        server.serve_forever()

    signal.signal(signal.SIGTERM, terminate)
    with suppress(KeyboardInterrupt):
        serve()
    typer.echo(f"Dropped packets: {server.dropped}")
