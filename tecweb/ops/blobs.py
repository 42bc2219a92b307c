from tecweb.datasets.blobs import *  # noqa: F403
