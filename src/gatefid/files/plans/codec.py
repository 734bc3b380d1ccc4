"""Convert between a Plan and its stored form. Inconsistent content raises ValueError."""

import numpy as np
import stim

from gatefid.arrays import Array
from gatefid.experiment.plan import Plan
from gatefid.experiment.scores import DrawnScores, Factor, FixedScores, Scores, Terms
from gatefid.experiment.settings import Settings
from gatefid.files.plans import schema as stored
from gatefid.files.plans.schema import Packed
from gatefid.files.plans.sequences import decode_layers, decode_scores, encode_layers, encode_scores
from gatefid.targets.circuit import Circuit, Op, Source
from gatefid.targets.gate import Gate
from gatefid.targets.target import Target
from gatefid.version import __version__

_PARTS = {"choi": 1, "two-design": 1, "classical": 2, "amplified": 0}
"""The sets of scores in a plan. One without any stores the scores of its sequences instead."""

_TABLEAU_PARTS = ("x2x", "x2z", "z2x", "z2z", "x_signs", "z_signs")


def encode(plan: Plan) -> stored.StoredPlan:
    settings, gate = plan.settings, encode_gate(plan.gate)
    return stored.StoredPlan(
        id=plan.id,
        written_by=f"gatefid {__version__}",
        qubits=plan.qubits,
        protocol=plan.protocol,
        estimator=plan.estimator,
        design=plan.design,
        epsilon=plan.epsilon,
        delta=plan.delta,
        expected_fidelity=plan.expected_fidelity,
        half_width=plan.half_width,
        seed=None if plan.seed is None else str(plan.seed),
        bases=plan.bases,
        reason=plan.reason,
        warnings=list(plan.warnings),
        target=gate.target,
        implementation=gate.implementation,
        settings=stored.StoredSettings(
            prepare=Packed.of(settings.prepare, "u1"),
            measure=Packed.of(settings.measure, "u1"),
            shots=Packed.of(settings.shots, "i8"),
            gated=Packed.of(settings.gated, "u1"),
            layers=encode_layers(settings.layers) if settings.layers else None,
        ),
        parts=[_encode_part(part) for part in plan.parts],
        relative_epsilon=plan.relative_epsilon,
        expected_readout=plan.expected_readout,
        sequences=[encode_scores(scores) for scores in plan.sequences],
        finds_phases=plan.finds_phases,
        phases=plan.phases,
        phases_before=plan.phases_before,
        least_shots=plan.least_shots,
        slow_noise=plan.slow_noise,
        probes=plan.probes,
    )


def decode(plan: stored.StoredPlan) -> Plan:
    n, table = plan.qubits, plan.settings
    shots = table.shots.array("i8", None)
    rows = len(shots)
    settings = Settings(
        prepare=_below(12, table.prepare.array("u1", rows, n)),
        measure=_below(4, table.measure.array("u1", rows, n)),
        shots=shots,
        gated=table.gated.array("u1", rows).astype(bool),
        number=np.arange(rows),
        layers=decode_layers(table.layers, rows, n) if table.layers else None,
    )
    parts = _PARTS[plan.protocol]
    if (not parts) != bool(plan.sequences or table.layers):
        raise ValueError("the sequences do not fit the protocol")
    if plan.probes and (plan.sequences or not table.layers):
        raise ValueError("probes are sequences without scores")
    if len(plan.parts) != (0 if plan.finds_phases else parts) or (shots < 1).any():
        raise ValueError("the parts or the shots do not fit the protocol")
    if any(each is not None and len(each) != n for each in (plan.phases, plan.phases_before)):
        raise ValueError("the phases do not fit the qubits")
    return Plan(
        id=plan.id,
        gate=decode_gate(plan),
        settings=settings,
        parts=tuple(_decode_part(part, rows, n) for part in plan.parts),
        protocol=plan.protocol,
        estimator=plan.estimator,
        design=plan.design,
        epsilon=plan.epsilon,
        delta=plan.delta,
        expected_fidelity=plan.expected_fidelity,
        half_width=plan.half_width,
        seed=None if plan.seed is None else int(plan.seed),
        bases=plan.bases,
        reason=plan.reason,
        warnings=tuple(plan.warnings),
        relative_epsilon=plan.relative_epsilon,
        expected_readout=plan.expected_readout,
        sequences=() if parts or plan.probes else decode_scores(plan.sequences, settings),
        finds_phases=plan.finds_phases,
        phases=plan.phases,
        phases_before=plan.phases_before,
        least_shots=plan.least_shots,
        slow_noise=plan.slow_noise,
        probes=plan.probes,
    )


def encode_gate(gate: Gate) -> stored.StoredGate:
    return stored.StoredGate(
        qubits=gate.qubits,
        target=_encode_target(gate.target),
        implementation=_encode_circuit(gate.implementation)
        if gate.implementation is not None
        else None,
    )


def decode_gate(gate: stored.StoredGate | stored.StoredPlan) -> Gate:
    own, n = gate.implementation, gate.qubits
    return Gate(_decode_target(gate.target, n), _decode_circuit(own, n) if own else None)


def _below(limit: int, indices: Array) -> Array:
    if indices.size and not 0 <= indices.min() <= indices.max() < limit:
        raise ValueError("an index is out of range")
    return indices


def _encode_target(target: Target) -> stored.StoredTarget:
    if isinstance(target.form, Circuit):
        return stored.StoredTarget(name=target.name, circuit=_encode_circuit(target.form))
    if isinstance(target.form, np.ndarray):
        return stored.StoredTarget(name=target.name, matrix=Packed.of(target.form, "c16"))
    tableau = [Packed.of(part, "u1") for part in target.form.to_numpy()]
    return stored.StoredTarget(name=target.name, tableau=tableau)


def _decode_target(target: stored.StoredTarget, n: int) -> Target:
    if target.circuit is not None:
        return Target(target.name, _decode_circuit(target.circuit, n))
    if target.matrix is not None:
        return Target(target.name, target.matrix.array("c16", 2**n, 2**n))
    parts = {
        name: part.array("u1", *[n] * (1 if "signs" in name else 2)).astype(bool)
        for name, part in zip(_TABLEAU_PARTS, target.tableau or [], strict=True)
    }
    return Target(target.name, stim.Tableau.from_numpy(**parts))


def _encode_circuit(circuit: Circuit) -> stored.StoredCircuit:
    numbers: dict[object, int] = {}
    kinds: list[stored.StoredOp] = []
    sequence = []
    for op in circuit.ops:
        key = (
            op.name,
            len(op.qubits),
            op.params,
            None if op.matrix is None else op.matrix.tobytes(),
        )
        if key not in numbers:
            numbers[key] = len(kinds)
            matrix = None if op.matrix is None else Packed.of(op.matrix, "c16")
            kinds.append(
                stored.StoredOp(
                    name=op.name, width=len(op.qubits), params=list(op.params), matrix=matrix
                )
            )
        sequence.append(numbers[key])
    operands = np.array([qubit for op in circuit.ops for qubit in op.qubits])
    source = circuit.source
    return stored.StoredCircuit(
        kinds=kinds,
        sequence=Packed.of(np.array(sequence), "i8"),
        operands=Packed.of(operands, "i8"),
        source=None
        if source is None
        else stored.StoredSource(framework=source.framework, text=source.text),
    )


def _decode_circuit(circuit: stored.StoredCircuit, n: int) -> Circuit:
    kinds = circuit.kinds
    _below(n + 1, np.array([kind.width for kind in kinds]))
    matrices = [k.matrix.array("c16", 2**k.width, 2**k.width) if k.matrix else None for k in kinds]
    operands = _below(n, circuit.operands.array("i8", None)).tolist()
    ops, start = [], 0
    for number in _below(len(kinds), circuit.sequence.array("i8", None)).tolist():
        kind = kinds[number]
        qubits = tuple(operands[start : start + kind.width])
        if len(set(qubits)) != kind.width:
            raise ValueError("an instruction has the wrong qubits")
        ops.append(Op(kind.name, qubits, tuple(kind.params), matrices[number]))
        start += kind.width
    kept = circuit.source
    source = None if kept is None else Source(framework=kept.framework, text=kept.text)
    return Circuit(n, tuple(ops), source=source)


def _encode_part(part: Scores) -> stored.StoredFixed | stored.StoredDrawn:
    terms = stored.StoredTerms(
        setting=Packed.of(part.terms.setting, "i8"),
        weight=Packed.of(part.terms.weight, "f8"),
        factors=[
            stored.StoredFactor(
                qubits=list(f.qubits), table=Packed.of(f.table, "f8"), row=Packed.of(f.row, "i8")
            )
            for f in part.terms.factors
        ],
        overlap=part.terms.overlap,
    )
    if isinstance(part, FixedScores):
        return stored.StoredFixed(terms=terms, constant=part.constant, stakes=part.stakes)
    return stored.StoredDrawn(
        terms=terms,
        shots=Packed.of(part.shots, "i8"),
        draw=Packed.of(part.draw, "i8"),
        repeats=Packed.of(part.repeats, "i8"),
        free=part.identity_draws,
        bound=part.bound,
        centre=part.centre,
        stakes=part.stakes,
        low=part.low,
        high=part.high,
        layer_error=part.layer_error,
    )


def _decode_part(part: stored.StoredFixed | stored.StoredDrawn, settings: int, n: int) -> Scores:
    setting = _below(settings, part.terms.setting.array("i8", None))
    rows = len(setting)
    factors = []
    for factor in part.terms.factors:
        _below(n, np.array(factor.qubits))
        table = factor.table.array("f8", None, 2 ** len(factor.qubits))
        factors.append(
            Factor(
                qubits=tuple(factor.qubits),
                table=table,
                row=_below(len(table), factor.row.array("i8", rows)),
            )
        )
    terms = Terms(
        setting=setting,
        weight=part.terms.weight.array("f8", rows),
        factors=tuple(factors),
        overlap=part.terms.overlap,
    )
    if isinstance(part, stored.StoredFixed):
        return FixedScores(terms=terms, constant=part.constant, stakes=part.stakes)
    repeats = part.repeats.array("i8", None)
    return DrawnScores(
        terms=terms,
        shots=part.shots.array("i8", rows),
        draw=_below(len(repeats), part.draw.array("i8", rows)),
        repeats=repeats,
        identity_draws=part.free,
        bound=part.bound,
        centre=part.centre,
        stakes=part.stakes,
        low=part.low,
        high=part.high,
        layer_error=part.layer_error,
    )
