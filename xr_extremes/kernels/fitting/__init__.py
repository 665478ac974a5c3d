"""The kernels of the models and of inference: estimators, likelihoods and resampling."""
