from tecweb.runs.queue.runner import *  # noqa: F403
