from tecweb.runs.queue.nudges import *  # noqa: F403
