"""The daemon's life: start, serve, drain."""

import asyncio
import gc
import os
import signal
import sys
import threading
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from importlib import metadata

import structlog
from google.protobuf.message import DecodeError

from admitd.band.validation.settings import lacks_horizon_setting
from admitd.compile.compiling import compiling
from admitd.errors import CallError, FailedPreconditionError, SetupError
from admitd.radio.loss.terrain import TerrainLibrary
from admitd.radio.terrain import warm_up as warm_up_terrain
from admitd.server.availability import Availability
from admitd.server.call import OwnCall
from admitd.server.config import DEFAULT_METRICS, Config
from admitd.server.housekeeping import Housekeeping
from admitd.server.request_log.writer import RequestLog
from admitd.server.schedules import Schedules
from admitd.server.service import Service
from admitd.server.telemetry.logs import configure_logs
from admitd.server.transport.access import Roles
from admitd.server.transport.handlers import Handlers
from admitd.server.transport.listeners import Listeners
from admitd.server.warmup import warm_up, warm_up_the_rest
from admitd.store.database import STORE_ERRORS
from admitd.store.opening import open_store
from admitd.store.store import Store
from admitd.terminal import show_status
from admitd.v1 import admission_pb2 as pb
from admitd.wording import count

_log = structlog.get_logger()

# Seconds allowed after the drain for closing the request log and the store.
_CLOSING_S = 3.0
# Seconds allowed at shutdown to send pending responses.
_LAST_ANSWERS_S = 1.0
# A short call takes the GIL dozens of times. Beside a large batch, Python's default interval would
# make it wait 5 ms each time.
_SWITCH_INTERVAL_S = 0.0002


def run(config: Config) -> None:
    """Serves until SIGTERM or SIGINT."""
    configure_logs()
    sys.setswitchinterval(_SWITCH_INTERVAL_S)
    limits = config.limits
    # The less common kernels compile in the background, while the daemon already serves.
    compiler = threading.Thread(target=warm_up_the_rest, name="compiler", daemon=True)
    with closing(open_store(config.store)) as store:
        caches_mib = limits.loss_cache_mib, limits.elevation_cache_mib
        stored = _stored_datasets(store) if config.terrain else set()
        terrain = TerrainLibrary(config.terrain, *caches_mib, stored)
        asyncio.run(_serve(config, Service(store, limits, terrain=terrain), compiler))
    _log.info("stopped")
    if compiler.is_alive():
        # The compiler cannot be interrupted, and Python cannot shut down while it runs.
        os._exit(0)


def _stored_datasets(store: Store) -> set[tuple[str, str]]:
    """The name and digest of each stored band's elevation data. Errors are left to the load."""
    datasets = set()
    with suppress(*STORE_ERRORS, DecodeError):
        for name in store.settings_sizes():
            datasets.add(_dataset_of(pb.Band.FromString(store.settings([name]).get(name, b""))))
    return datasets


def _dataset_of(band: pb.Band) -> tuple[str, str]:
    return band.propagation.terrain.dataset, band.propagation.terrain.dataset_digest


async def _serve(config: Config, service: Service, compiler: threading.Thread) -> None:
    """Binds the ports, loads the bands, serves until a signal comes, and drains."""
    stopping, loop = asyncio.Event(), asyncio.get_running_loop()
    request_log = RequestLog(config.request_log, service.bands) if config.request_log else None
    handlers = Handlers(service, config.roles if config.authenticates else None)
    listeners = Listeners(config, handlers.handler(), service.metrics.registry)
    _log.info("starting", store=service.store.database.name, version=metadata.version("admitd"))
    if listeners.addresses["metrics_listen"] is None:
        _log.warning("no metrics: give --metrics-listen", taken=str(DEFAULT_METRICS))
    # Until serving begins, a signal exits at once: compiling and loading cannot be interrupted.
    _on_signal(loop, lambda: os._exit(0))
    await listeners.start()
    with ExitStack() as background:
        try:
            await asyncio.to_thread(_prepare, service, config.roles)
            for worker in (request_log, Housekeeping(service, config.retention, request_log)):
                if worker:
                    worker.start()
                    background.callback(worker.stop)
            _on_signal(loop, stopping.set)
            handlers.ready.set()
            await listeners.report(serving=True)
            _log.info("serving", bands=len(service.bands.existing()), **listeners.addresses)
            compiler.start()
            await Availability(config, service, listeners, handlers.watchers).keep_up(stopping)
            _exit_within(config.drain_s + _CLOSING_S)
            await _drain(handlers, listeners, config.drain_s)
        finally:
            await listeners.stop()
            await asyncio.to_thread(handlers.pools.close)


def _on_signal(loop: asyncio.AbstractEventLoop, action: Callable[[], object]) -> None:
    for number in (signal.SIGTERM, signal.SIGINT):
        loop.add_signal_handler(number, action)
    # Some logrotate setups send SIGHUP. The request log notices a rotation by itself.
    loop.add_signal_handler(signal.SIGHUP, lambda: None)


def _prepare(service: Service, roles: Roles) -> None:
    """Compiles the basic kernels and loads every band, so that no call has to."""
    with compiling(_log_compiling, _show_kernels) as compiler:
        compiler.expect("search")
        warm_up()
        if service.bands.terrain.datasets or service.bands.terrain.unscreened:
            warm_up_terrain()
    try:
        service.bands.load_all()
    except (*STORE_ERRORS, FailedPreconditionError, DecodeError, UnicodeError) as error:
        raise SetupError(f"cannot load the store {service.store.database.name}: {error}") from None
    for live_band in service.bands.existing():
        if lacks_horizon_setting(settings := live_band.state.settings):
            _log.warning(
                "gain_toward_horizon is unset, as 0.2.0 stored this band, so antennas that point"
                " over a hill count with too little gain: put the band again",
                band=settings.name,
            )
        if _dataset_of(settings) in service.bands.terrain.unscreened:
            _log.warning(
                "0.2.0 stored this band on files that hold other layers, conflicting or ellipsoidal"
                " heights, so its ground may be wrong: move it to a data set without them",
                band=settings.name,
            )
        if warning := roles.policy_warning(settings):
            _log.warning(warning, band=settings.name)
    _apply_schedules(service)
    # Otherwise the garbage collector keeps pausing all threads to walk Numba's objects.
    gc.collect()
    gc.freeze()


def _apply_schedules(service: Service) -> None:
    """Applies the starts and ends that fell due during downtime. Housekeeping retries failures."""
    for live_band in service.bands.existing():
        try:
            Schedules(service).apply_due(live_band, OwnCall())
        except CallError as error:
            _log.error("a schedule is overdue", band=live_band.name, error=str(error))


def _log_compiling(kept: bool) -> None:
    if kept:
        _log.info("compiling kernels, once")
    else:
        _log.warning("compiling kernels, as every start will: NUMBA_CACHE_DIR must be writable")


def _show_kernels(kernels: int) -> None:
    show_status(f"{count(kernels, 'kernel')} compiled")  # The next log line overwrites it.


def _exit_within(limit_s: float) -> None:
    """Exits after `limit_s`, even if a thread is stuck. No answered change can be lost."""

    def exit_now() -> None:
        _log.warning("stopped with work unfinished")
        os._exit(0)

    timer = threading.Timer(limit_s, exit_now)
    timer.daemon = True
    timer.start()


async def _drain(handlers: Handlers, listeners: Listeners, drain_s: float) -> None:
    """Waits for running calls to end. Watch streams are closed, as they would never end."""
    _log.info("draining")
    await listeners.report(serving=False)
    handlers.watchers.close()
    refusing = asyncio.create_task(listeners.refuse_new_calls(drain_s))
    while not refusing.done():
        was_idle = handlers.pools.is_idle()
        await asyncio.wait([refusing], timeout=_LAST_ANSWERS_S)
        if was_idle and handlers.pools.is_idle():
            await listeners.stop()
    await refusing
