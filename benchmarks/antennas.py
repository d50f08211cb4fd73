"""Explain's link budgets beside those of an independent implementation, from a scene file."""

import argparse
import json
from pathlib import Path

from google.protobuf.json_format import ParseDict

from admitd.server.embedded import EmbeddedService
from admitd.v1 import admission_pb2 as pb
from benchmarks.serving import print_table

TERMS = "transmitter_gain_dbi", "receiver_gain_dbi", "loss_db", "share_db", "received_dbm"


def explained_paths(scene):
    """Every path among the scene's links, by the ids at its two ends."""
    band = ParseDict(scene["band"], pb.Band())
    links = [ParseDict(link, pb.Link()) for link in scene["links"]]
    with EmbeddedService() as service:
        service.call("PutBand", pb.PutBandRequest(band=band))
        service.call("UpdateIncumbents", pb.UpdateIncumbentsRequest(band=band.name, put=links))
        requests = (pb.ExplainRequest(band=band.name, link_id=a.id, count=10_000) for a in links)
        answers = [service.call("Explain", request) for request in requests]
    paths = (path for answer in answers for path in (answer.signal, *answer.heard))
    return {(path.from_link_id, path.to_link_id): path for path in paths if path.from_link_id}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scene", type=Path, help="JSON with a band, its links and their paths")
    scene = json.loads(parser.parse_args().scene.read_text())
    ours = explained_paths(scene)
    theirs = {(path["from_link_id"], path["to_link_id"]): path for path in scene["paths"]}
    if ours.keys() != theirs.keys():
        raise SystemExit(f"only one side has these paths: {sorted(ours.keys() ^ theirs.keys())}")
    errors_db = [
        max(abs(getattr(ours[k], term) - theirs[k][term]) for k in theirs) for term in TERMS
    ]
    row = [str(len(theirs)), *(f"{error_db:.5f}" for error_db in errors_db)]
    print_table("Largest difference, in dB", ["Paths", *TERMS], [row])


if __name__ == "__main__":
    main()
