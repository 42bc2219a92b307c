"""What other apps follow. Each is sent inside the transaction that makes the change."""

from django.dispatch import Signal

upload_received = Signal()  # With `upload`, which waits to be read.
# With `upload`, outside any transaction. A handler returns once no worker will read it any more.
upload_awaited = Signal()
# With `receiver`, still under its old name, the new `name`, and whether a user asked (`by_user`).
# A handler may refuse with an InputError.
receiver_renaming = Signal()
receivers_merged = Signal()  # With `receiver`, which now has the rows of both.
