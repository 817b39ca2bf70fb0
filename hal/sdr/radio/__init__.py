"""The base station's `Radio`, with a downlink and an uplink part for each air interface."""
