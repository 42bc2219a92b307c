"""Peak memory and CPU time of a slice against its length, in the installation at TECWEB_HOME.

    python -m tests.benchmarks.slices PRODUCT_ID

One stored day is read again and again, as if it were many days. Each case has its own process.
"""

import resource
import subprocess
import sys
import time

from tecweb.cli.startup import installation

DAYS = (3, 30, 300)


def measure(product_id, format_name, count):
    from tecweb.slices.files import SLICE_FORMATS
    from tecweb.slices.query import SliceQuery
    from tecweb.slices.slicing import Slice, days_of
    from tecweb.tec.models import Product

    chosen = Slice(SliceQuery(), days_of(Product.objects.filter(pk=product_id)) * count)
    before_s = time.process_time()
    size = sum(map(len, SLICE_FORMATS[format_name].chunks(chosen)))
    cpu_s = time.process_time() - before_s
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(
        f"{format_name:8} {count:4} days {chosen.links_read:11,} links {size / 1e6:7.0f} MB sent "
        f"{peak_mb:5.0f} MB peak {cpu_s:6.1f} s CPU"
    )


if __name__ == "__main__":
    if len(sys.argv) > 2:
        with installation():
            measure(int(sys.argv[1]), sys.argv[2], int(sys.argv[3]))
    else:
        for name in ("csv", "parquet", "netcdf"):
            for days in DAYS:
                case = [sys.argv[1], name, str(days)]
                subprocess.run([sys.executable, "-m", __spec__.name, *case], check=True)
