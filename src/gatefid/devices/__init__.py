"""Devices: simulators, adapters to hardware, and the interface for your own."""

from typing import TYPE_CHECKING

from gatefid import lazy

if TYPE_CHECKING:
    from gatefid.devices.base import Device, Request
    from gatefid.devices.channel import Channel
    from gatefid.devices.cirq_device import CirqDevice
    from gatefid.devices.qiskit_device import QiskitDevice
    from gatefid.devices.simulator import Simulator

__all__ = ["Channel", "CirqDevice", "Device", "QiskitDevice", "Request", "Simulator"]

__getattr__, __dir__ = lazy.exports(
    __name__,
    {
        "Channel": "gatefid.devices.channel",
        "CirqDevice": "gatefid.devices.cirq_device",
        "Device": "gatefid.devices.base",
        "QiskitDevice": "gatefid.devices.qiskit_device",
        "Request": "gatefid.devices.base",
        "Simulator": "gatefid.devices.simulator",
    },
)
