"""The parts of the Spark job. `sketch_job` has all that is meant for use."""

import sys

from pyspark import cloudpickle

# The executors need not have these files.
cloudpickle.register_pickle_by_value(sys.modules[__name__])  # type: ignore[no-untyped-call]
