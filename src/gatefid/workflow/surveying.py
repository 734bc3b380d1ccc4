"""Take a survey's layers through their rounds: on a device, in a laboratory, or from a folder."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from gatefid.devices.base import Device
from gatefid.devices.chips.chip import Chip
from gatefid.devices.chips.hosts import Host
from gatefid.devices.description import identity_of, limits_of
from gatefid.errors import DataError
from gatefid.experiment.hardware import DeviceLimits
from gatefid.experiment.origin import continued, period_text
from gatefid.experiment.run import Run
from gatefid.family import Stop
from gatefid.files.resuming.lock import locked
from gatefid.files.round_names import plan_path
from gatefid.files.runs.folder import RunFolder, StoredRound
from gatefid.files.runs.record import read_record as read_run_record
from gatefid.notes import Note, Topic
from gatefid.progress import track
from gatefid.surveys.budgets import block_budgets
from gatefid.surveys.consent import Consent
from gatefid.surveys.gathering import LayerOutcome, survey_of
from gatefid.surveys.outline import layer_gate, layer_qubits, layer_run
from gatefid.surveys.record import Record, layer_path, record_path, write_qubits, write_record
from gatefid.surveys.rounds import LayerRounds, work_done
from gatefid.surveys.survey import Survey
from gatefid.workflow.course import Course
from gatefid.workflow.measuring import Measuring, next_streams

_Step = Callable[[int, Run, LayerRounds], tuple[Run, Sequence[StoredRound]]]
"""Takes a layer's place and its run without rounds to the run now, and the rounds that wait."""


class Surveying:
    """One survey at work. `folder` keeps it, if there is one, and `diagnose` fits budgets."""

    def __init__(
        self,
        record: Record,
        folder: Path | None,
        *,
        executor: Executor | None,
        diagnose: bool = False,
    ) -> None:
        self._record, self._folder = record, folder
        self._executor, self._diagnose = executor, diagnose

    def measure(self, host: Host, chip: Chip, passes: int | None) -> Survey:
        """Measure what is lacking, one layer after another."""
        consent = None if host.confirm is None else Consent(host.confirm)
        devices = [host.on(layer_qubits(layer), consent) for layer in self._record.layers]
        runs = []
        for place, (layer, device) in enumerate(zip(self._record.layers, devices, strict=True)):
            gate = layer_gate(layer, chip.gates)
            runs.append(layer_run(self._record, place, gate, limits_of(device, gate)))
        self._check_same_gates(chip)
        self._check_same_devices(devices)
        if consent is not None:
            consent.expect(sum(run.options.shots or 0 for run in runs))
        taken = []

        def step(place: int, run: Run, rounds: LayerRounds) -> tuple[Run, Sequence[StoredRound]]:
            measuring, course = Measuring(devices[place], passes), Course(run, strategy=rounds)
            if self._folder is None:
                taken.append(True)
                return measuring.measure(run, course), ()
            folder = self._layer(place)
            before = folder.last_measured()
            run = measuring.measure_in(folder, run, course)
            taken.append(folder.last_measured() != before)
            return run, ()

        with self._writing(runs):
            found = self._through(runs, step)
        if any(taken) or found.measured is None:
            return found
        note = Note(
            Topic.DATA,
            f"Nothing was measured now: {self._folder} held the finished survey of "
            f"{period_text(*found.measured)}. A new survey needs a new folder.",
        )
        return replace(found, warnings=(*found.warnings, note))

    def in_laboratory(self, chip: Chip | None) -> Survey:
        """The survey so far, with a next plan written for each layer that calls for one."""

        def step(place: int, run: Run, rounds: LayerRounds) -> tuple[Run, Sequence[StoredRound]]:
            folder = self._layer(place)
            with folder.writing():
                stored, waiting = folder.read(self._record.bit_order)
                run = replace(stored, options=run.options, stopped=None)
                if waiting:
                    return run, waiting
                following = rounds.next_round(run.rounds, next_streams(folder)["round"])
                if isinstance(following, Stop):
                    folder.keep(run := replace(run, stopped=following.limit))
                    return run, ()
                folder.keep(run)
                return run, [folder.add("round", following)]

        assert self._folder is not None
        if chip is not None:
            self._check_same_gates(chip)
        if chip is None or record_path(self._folder).exists():
            runs = self._stored_runs()
        else:
            runs = [
                layer_run(self._record, place, layer_gate(layer, chip.gates), DeviceLimits())
                for place, layer in enumerate(self._record.layers)
            ]
        with self._writing(runs):
            return self._through(runs, step)

    def read(self) -> Survey:
        """The survey of the rounds that the folder holds. No file is changed."""
        bit_order = self._record.bit_order
        found = self._through(
            self._stored_runs(), lambda place, *_: self._layer(place).read(bit_order)
        )
        if not found.waiting and all(gate.status != "waiting" for gate in found.gates):
            return found
        said = f"The survey in {self._folder} is not finished. Repeat its command to resume it."
        return replace(found, warnings=(*found.warnings, Note(Topic.DATA, said)))

    def _through(self, runs: Sequence[Run], step: _Step) -> Survey:
        outcomes = []
        with track("Surveying", len(self._record.couplers)) as advance:
            for place, run in enumerate(runs):
                run = replace(run, options=replace(run.options, executor=self._executor))
                couplers = self._record.layers[place]
                rounds = LayerRounds(run.gate, run.options, layer_qubits(couplers), advance)
                run, waiting = step(place, run, rounds)
                plans = [plan_path(each.counts.parent, "round", each.number) for each in waiting]
                outcome = LayerOutcome.of(run, rounds.states(run.rounds), plans)
                if self._diagnose and run.rounds and not waiting:
                    budgets = block_budgets(run.rounds, outcome.states, couplers, rounds.options)
                    outcome = replace(outcome, budgets=budgets)
                outcomes.append(outcome)
                advance((1 - work_done(len(run.rounds))) * len(couplers))
        return survey_of(self._record, outcomes)

    def _layer(self, place: int) -> RunFolder:
        assert self._folder is not None
        return RunFolder(layer_path(self._folder, place))

    def _begun_runs(self) -> Iterator[tuple[int, Run]]:
        """The stored run of each layer that has one, without its rounds, and its place."""
        if self._folder is None:
            return
        for place in range(len(self._record.layers)):
            if (path := layer_path(self._folder, place) / "run.json").exists():
                yield place, read_run_record(path)

    def _check_same_gates(self, chip: Chip) -> None:
        """The record names its gates, but a file or a matrix of that name may have changed."""
        for place, stored in self._begun_runs():
            if stored.gate.digest != layer_gate(self._record.layers[place], chip.gates).digest:
                raise DataError(
                    f"{self._folder} holds another survey: its gate has this name, but differs.",
                    "Give the gate that made it to resume, or give another output folder.",
                )

    def _check_same_devices(self, devices: Sequence[Device]) -> None:
        """Each layer's run would refuse another device, but only after the record has changed."""
        for place, stored in self._begun_runs():
            device = identity_of(devices[place], stored.gate.qubits)
            if stored.origin and stored.origin.device.difference(device):
                folder = self._layer(place)
                if saved := folder.last_measured():
                    continued(stored.origin, device, str(folder.path), saved)

    def _stored_runs(self) -> list[Run]:
        """Each layer's stored gate and device, under the survey's options as they are now."""
        assert self._folder is not None
        runs = []
        for place in range(len(self._record.layers)):
            if not (path := layer_path(self._folder, place) / "run.json").exists():
                raise DataError(f"{path} is missing.", "Put the survey's folder back as it was.")
            stored = read_run_record(path)
            runs.append(layer_run(self._record, place, stored.gate, stored.options.device))
        return runs

    @contextmanager
    def _writing(self, runs: Sequence[Run]) -> Iterator[None]:
        """Lay the folder out, and keep other surveys out of it meanwhile."""
        if (path := self._folder) is None:
            yield
            return
        try:
            path.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            cause = f"The folder {path} cannot be made: {error.strerror}."
            raise DataError(cause, "Give another output folder.") from None
        with locked(record_path(path)):
            write_record(self._record, path)
            for place, run in enumerate(runs):
                self._lay_out(place, run, layer_path(path, place) / "run.json")
            yield

    def _lay_out(self, place: int, run: Run, record: Path) -> None:
        """Begin a layer's run, or let one that was begun without probes have them now."""
        if record.exists():
            stored = read_run_record(record)
            if stored.options.probes == run.options.probes:
                return
            limit = run.options.max_circuits
            run = replace(stored, options=replace(stored.options, probes=True, max_circuits=limit))
        with (folder := self._layer(place)).writing():
            write_qubits(self._record.layers[place], folder.path)
            folder.keep(run)
