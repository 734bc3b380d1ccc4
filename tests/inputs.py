from gatefid.direct.protocols.table import PROTOCOLS


def inputs_for(protocol, qubits, basis=""):
    return PROTOCOLS[protocol].inputs(qubits, (basis, basis) if basis else None)[0]
