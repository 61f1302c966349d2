"""From a model and a request to a gain, and the verdict on whether a gain meets a request."""
