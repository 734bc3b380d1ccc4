import numpy as np

from gatefid.devices import Channel
from tests import oracle

MATRIX = oracle.unitary(2, 1)


def test_a_channel_is_the_same_device_whatever_its_last_digits(tmp_path):
    np.save(tmp_path / "u.npy", MATRIX * np.exp(1e-13j))
    first = Channel(MATRIX, "damping:0.1").identity(2)
    assert first.name == "simulated channel"
    assert Channel(tmp_path / "u.npy", iter(["Damping: 0.1"])).identity(2) == first
    assert Channel([[1, -1e-17], [-0.0, 1]]).identity(1) == Channel(np.eye(2)).identity(1)


def test_whatever_changes_the_shots_changes_the_identity():
    identities = [
        Channel(MATRIX).identity(2),
        Channel(MATRIX * np.exp([0, 0, 0, 1e-4j])).identity(2),
        Channel(MATRIX, "damping:0.1").identity(2),
        Channel(MATRIX, "damping:0.2").identity(2),
        Channel(MATRIX, qubit_order="little").identity(2),
        Channel(MATRIX, levels=4).identity(1),
        Channel(MATRIX, levels=4, qubit_levels=(1, 2)).identity(1),
        Channel(np.eye(4), levels=4).identity(1),
        Channel(np.eye(4), form="ptm").identity(1),
        Channel(lambda rho: rho).identity(1),
        Channel(lambda rho: np.diag(rho.diagonal())).identity(1),
    ]
    assert len({str(identity.details) for identity in identities}) == len(identities)
