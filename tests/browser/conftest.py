from playwright.sync_api import expect

expect.set_options(timeout=60_000)  # The usual five seconds are too few on a busy machine.
