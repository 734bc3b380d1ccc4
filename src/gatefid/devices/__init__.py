"""Devices: simulators and adapters to hardware."""
