"""Saves a sweep's structures as they are done, so that one which was killed goes on where it stopped."""

import json
from dataclasses import astuple, replace
from hashlib import sha256
from importlib.metadata import version
from threading import Lock
from typing import BinaryIO

from quakelife.common.digest import digest
from quakelife.engines.audit import Audit
from quakelife.engines.choice import method_version
from quakelife.stages.sweep_designs import Design, Shared


class SweepJournal:
    """A line of JSON for each structure. Only their places in the file are kept in memory."""

    def __init__(self, file: BinaryIO, shared: Shared) -> None:
        study = shared.source.study.model_dump_json(exclude={"name", "description", "sweep"})
        records = [record.digest for record in shared.records]
        self._file, self._common = file, digest(version("quakelife"), shared.engine, study, records)
        self._lock = Lock()  # joblib asks for designs on a thread of its own
        self._places, place = {}, file.seek(0)
        for line in file:
            key, _, content = line.partition(b" ")
            if key[32:] == sha256(content).hexdigest()[:16].encode():  # a kill may cut the last line short
                self._places[key[:32].decode()] = place
            place += len(line)
        file.write(b"\n")

    def resumed(self, design: Design) -> Design:
        """With its results, if they were saved from the very same inputs."""
        if not design.structure:
            return design
        _, building, intensity = design.structure
        sites = [
            (table.model_dump_json(), replace(hazard, site=None)) for table, hazard in design.hazards.values()
        ]
        inputs = (
            method_version(building.structure),
            building.structure,
            intensity,
            sites,
            json.dumps(design.rows),
        )
        key = digest(self._common, *inputs, design.is_audited)[:32]
        if key not in self._places:
            return replace(design, key=key)
        with self._lock:
            self._file.seek(self._places[key])
            rows, audit = json.loads(self._file.readline().partition(b" ")[2])
        return Design(rows, design.is_audited, audit=Audit(*audit))

    def save(self, design: Design) -> None:
        """Not one that failed: the cause may have passed."""
        if design.key and not all("error" in row for row in design.rows):
            content = json.dumps([design.rows, astuple(design.audit)]).encode() + b"\n"
            with self._lock:
                self._file.write(f"{design.key}{sha256(content).hexdigest()[:16]} ".encode() + content)
                self._file.flush()
