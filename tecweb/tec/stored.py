from tecweb.tec.queries.stored import *  # noqa: F403
