"""The air, sample by sample, for the SDR path to run on."""
