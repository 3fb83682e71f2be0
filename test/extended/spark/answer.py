"""answer.py QUESTIONS ANSWERS FOLDER: one Spark application answers a JSON file of pipelines and layouts."""

import json
import sys
from concurrent.futures import ThreadPoolExecutor

from layouts import run_layout
from pipelines import run_pipeline
from pyspark import SparkConf, SparkContext

questions_path, answers_path, folder = sys.argv[1:]
settings = {
    "spark.ui.enabled": "false",
    "spark.ui.showConsoleProgress": "false",
    "spark.driver.host": "127.0.0.1",
    "spark.local.dir": folder,
}
with SparkContext("local[2]", "differential", conf=SparkConf().setAll(settings.items())) as sc:
    sc.setCheckpointDir(folder)
    with open(questions_path, encoding="utf-8") as file:
        questions = json.load(file)
    with ThreadPoolExecutor(3) as pool:
        answers = {
            "pipelines": list(pool.map(lambda pipeline: run_pipeline(sc, pipeline), questions["pipelines"])),
            "layouts": [run_layout(sc, case) for case in questions["layouts"]],
        }
with open(answers_path, "w", encoding="utf-8") as file:
    json.dump(answers, file)
