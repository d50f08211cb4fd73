"""Durable single Renews and Admits from several clients, beside the same daemon's health checks."""

import itertools
import statistics
from concurrent.futures import ThreadPoolExecutor

from grpc_health.v1 import health_pb2, health_pb2_grpc

from benchmarks import serving
from tests.contract.calls import admitted, new_band
from tests.support.builders import candidate
from tests.support.daemon import Daemon


def rate(send, requests, clients):
    """The answers, and how many came in a second. Each client waits for its answer."""

    def client(number):
        return [send(request) for request in requests[number::clients]]

    answers = []
    with ThreadPoolExecutor(clients) as pool:
        seconds = serving.seconds_of(answers.extend, pool.map(client, range(clients)))
    return list(itertools.chain(*answers)), len(requests) / seconds


def one_round(daemon, band, arguments, number):
    """Calls a second of each kind. Every round begins with the same links on air."""
    clients, on_air = arguments.clients, arguments.on_air
    check = health_pb2_grpc.HealthStub(daemon.channel).Check
    rates = [rate(check, [health_pb2.HealthCheckRequest()] * 3000, clients)[1]]

    held = [serving.grid_link(index % on_air).id for index in range(2000)]
    renewals = [band.request("Renew", link_ids=[link_id]) for link_id in held]
    answers, renewed = rate(daemon.stub.Renew, renewals, clients)
    assert all(answer.renewals[0].renewed for answer in answers)

    offers = [serving.grid_link(on_air + index) for index in range(arguments.admits)]
    requests = [
        band.request("Admit", candidates=[candidate(a)], request_id=f"{number}-{a.id}", lease_s=600)
        for a in offers
    ]
    answers, granted = rate(daemon.stub.Admit, requests, clients)
    assert all(map(admitted, answers))
    band.release(*(offer.id for offer in offers))
    return [*rates, renewed, granted]


def main():
    flags = serving.parser(__doc__)
    flags.add_argument("--clients", type=int, default=8, help="each waits for its answer")
    flags.add_argument("--on-air", type=int, default=1000, help="links, as each round begins")
    flags.add_argument("--admits", type=int, default=500, help="in each round")
    flags.add_argument("--rounds", type=int, default=7, help="the median counts")
    arguments = flags.parse_args()
    with serving.scratch(arguments) as directory, Daemon(directory) as daemon:
        band = new_band(daemon, "band")
        serving.fill(band, arguments.on_air, lease_s=3600)
        rounds = [one_round(daemon, band, arguments, number) for number in range(arguments.rounds)]
    names = "Health check", "Renew of one id", "Admit of one link, with a request id"
    rows = [
        (
            name,
            f"{statistics.median(each[kind] for each in rounds):,.0f}",
            f"{statistics.median(each[kind] / each[0] for each in rounds):.0%}",
        )
        for kind, name in enumerate(names)
    ]
    title = f"Calls from {arguments.clients} clients, beside {arguments.on_air:,} links"
    serving.print_table(title, ["Call", "Calls a second", "Of health checks"], rows)


if __name__ == "__main__":
    main()
