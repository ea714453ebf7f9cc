"""Pipes a list of apps through `dexcert batch` on Spark, and saves a JSON report a line.

    spark-submit examples/spark.py LIST OUTPUT [OPTION...]

LIST has a path a line. Each executor must see those paths, and have dexcert on its PATH. OUTPUT is a folder that
Spark makes. The options go to `dexcert batch`.
"""

import json
import os
import shlex
import sys
from collections import Counter

from pyspark import SparkContext  # type: ignore[import-not-found, unused-ignore]

# Tasks much smaller than the whole keep each core busy to the end, and lose little when one fails.
APPS_A_TASK = 20


def main() -> None:
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    listing, output, *options = sys.argv[1:]
    command = shlex.join(["dexcert", "batch", "-", "--format", "json", "--jobs", "1", *options])
    with SparkContext(appName="dexcert") as spark:
        apps = spark.textFile(listing).filter(str.strip)
        count = apps.count()
        tasks = max(count // APPS_A_TASK, min(count, spark.defaultParallelism), 1)
        numbered = apps.zipWithIndex().map(lambda pair: (pair[1], pair[0]))
        # The exit code is a verdict, so Spark must not take it for a failure. Lines are counted instead.
        reports = numbered.partitionBy(tasks).values().pipe(command, {"PATH": os.environ["PATH"]}, checkCode=False)
        reports.saveAsTextFile(output)
        verdicts = Counter(spark.textFile(output).map(lambda line: json.loads(line)["verdict"]).countByValue())
    print(", ".join(f"{number} {verdict}" for verdict, number in sorted(verdicts.items())))
    if verdicts.total() != count:
        sys.exit(f"{count - verdicts.total()} of {count} apps have no report; the executors' logs say why")


if __name__ == "__main__":
    main()
