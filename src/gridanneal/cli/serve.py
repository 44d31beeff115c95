"""`gridanneal serve`"""

import argparse
import signal
from contextlib import ExitStack, suppress
from pathlib import Path

from gridanneal.cli.options import Commands, add_command, add_planning_options, add_site, overrides
from gridanneal.cli.progress import print_warnings
from gridanneal.errors import Finding, InputError

_HOST, _PORT = "127.0.0.1", 4200

_DETAILS = """\
Uses the Prefect server at PREFECT_API_URL, else starts one with the UI, which
keeps its state in PREFECT_HOME. Registers the daily plan and the backfill, and
runs them until Ctrl-C. Each scheduled run plans the following day. A day whose
run was interrupted is planned again.

A host other than loopback needs PREFECT_SERVER_API_AUTH_STRING=USER:PASSWORD.

examples:
  gridanneal serve my-site
  gridanneal serve my-site --out plans --cron "30 10 * * *" --port 4300
"""


def register(commands: Commands) -> None:
    parser = add_command(commands, "serve", run, summary="plan every morning, with the Prefect UI", details=_DETAILS)
    add_site(parser)
    add = parser.add_argument
    add("--cron", help='when to plan, in the site\'s time zone (default: the setting cron, "0 9 * * *")')
    add("--name", help="of the two deployments (default: the site folder's name)")
    add("--host", help=f"the address of its own server (default: {_HOST})")
    add("--port", type=_port, help=f"the port of its own server; 0 takes a free one (default: {_PORT})")
    add_planning_options(parser, "write each day to DIR/YYYY-MM-DD (default: out)")


def run(arguments: argparse.Namespace) -> None:
    # Until the runners take over, termination unwinds as Ctrl-C does.
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with suppress(KeyboardInterrupt):
            _serve(arguments)
    finally:
        signal.signal(signal.SIGTERM, previous)
    print("Stopped.")


def _serve(arguments: argparse.Namespace) -> None:
    from gridanneal.inputs.site.mapping.folder import read_settings

    settings = read_settings(arguments.site).with_overrides(cron=arguments.cron, **overrides(arguments))
    from gridanneal.flows.deployments import site_deployments
    from gridanneal.flows.runtime.cron import next_run
    from gridanneal.flows.runtime.serving import run_deployments
    from gridanneal.flows.runtime.session import history_kept
    from gridanneal.outputs.results import prepare_output
    from gridanneal.planning.forecast_wait import day_after

    next_run(settings.cron, settings.timezone)
    name = arguments.name or arguments.site.resolve().name
    schedule = settings.cron, settings.timezone
    deployments = site_deployments(arguments.site, arguments.out, name, *schedule, overrides(arguments))
    _check_server_options(arguments)
    _warn_of_bad_tables(arguments.site)
    prepare_output(arguments.out)
    with ExitStack() as stack:
        ui_url, is_own = _connect(arguments, stack)
        stack.enter_context(history_kept(server_stops=is_own))

        def ready() -> None:
            upcoming = "see the UI"
            if when := next_run(*schedule):
                upcoming = f"{when:%Y-%m-%d %H:%M} {settings.timezone}, to plan {day_after(when, settings.timezone)}"
            print(
                f"Prefect UI: {ui_url}",
                f"Deployments: {', '.join(f'{each.flow_name}/{each.name}' for each in deployments)}",
                f"Results go to {arguments.out.resolve()}",
                f"Next run: {upcoming}",
                "Ctrl-C stops it.",
                sep="\n",
                flush=True,
            )

        run_deployments(deployments, ready)


def _check_server_options(arguments: argparse.Namespace) -> None:
    from prefect.settings import PREFECT_API_URL

    from gridanneal.flows.runtime.server import require_auth_beyond_loopback
    from gridanneal.flows.runtime.session import require_reachable

    if not PREFECT_API_URL.value():
        require_auth_beyond_loopback(arguments.host or _HOST)
    elif arguments.host is not None or arguments.port is not None:
        message = "--host and --port are for a server of its own, but PREFECT_API_URL names another"
        raise InputError([Finding(message, remedy="Leave them out, or unset it in the environment and the profile")])
    else:
        require_reachable()


def _warn_of_bad_tables(folder: Path) -> None:
    """Only a warning: the tables may be fixed by the morning, and a service that restarts must still come up."""
    from gridanneal.inputs.site import read_site

    try:
        read_site(folder)
    except InputError as error:
        print_warnings([f"No day can be planned yet: {error.findings[0]}. `gridanneal check` lists every problem."])


def _connect(arguments: argparse.Namespace, stack: ExitStack) -> tuple[str, bool]:
    """The UI's URL, and whether the server is this command's own."""
    from prefect.settings import PREFECT_API_URL, PREFECT_UI_URL

    from gridanneal.flows.runtime.server import own_server
    from gridanneal.flows.runtime.session import shown_url

    if url := PREFECT_API_URL.value():
        return shown_url(PREFECT_UI_URL.value() or url.removesuffix("/api")), False
    print("Starting the Prefect server", flush=True)
    address = arguments.host or _HOST, _PORT if arguments.port is None else arguments.port
    url = stack.enter_context(own_server(*address, quiet=not arguments.verbose))
    return url.removesuffix("/api"), True


def _port(text: str) -> int:
    if not text.isdecimal() or int(text) > 65535:
        raise argparse.ArgumentTypeError(f"{text!r} is not a port from 0 to 65535")
    return int(text)
