"""The parts of noise models: cells, covariances, REML and whitening."""
