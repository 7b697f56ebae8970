"""What the kinds of study share: sweeps, replicates, calibration and labels."""
