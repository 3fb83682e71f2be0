"""Fits each case of request.json with MLlib, loads the model that Spindle saved, and says what both predict."""
import json
import sys

from pyspark import StorageLevel, ml
from pyspark.ml import classification, clustering, evaluation, feature, fpm, linalg, recommendation, regression, stat, tuning
from pyspark.ml.functions import array_to_vector
from pyspark.sql import SparkSession

modules = [classification, clustering, evaluation, feature, fpm, recommendation, regression, tuning]


def build(name, params):
    params = dict(params)
    if "classifier" in params:
        params["classifier"] = build(*params["classifier"])
    if "scalingVec" in params:
        params["scalingVec"] = linalg.Vectors.dense(params["scalingVec"])
    if "grid" in params:
        inner = params["estimator"] = build(*params["estimator"])
        key, values = params.pop("grid")
        params["estimatorParamMaps"] = tuning.ParamGridBuilder().addGrid(inner.getParam(key), values).build()
        params["evaluator"] = build(*params["evaluator"])
    return next(getattr(module, name) for module in modules if hasattr(module, name))(**params)


def plain(value):
    if hasattr(value, "toArray"):
        return value.toArray().tolist()
    if isinstance(value, (list, tuple)):
        return [plain(item) for item in value]
    return None if value != value else value


def added_by(model, frame):
    output = model.transform(frame.where("held and id < 300")).orderBy("id")
    added = [name for name in output.columns if name not in frame.columns]
    return [dict(zip(added, plain(row))) for row in output.select(added).collect()]


def answer_loaded(name, frame, folder):
    stages = ml.Pipeline.load(f"{folder}/unfitted/{name}").getStages()
    model = ml.PipelineModel.load(f"{folder}/spindle/{name}")
    return {"stages": [type(stage).__name__ for stage in stages], "spindle": added_by(model, frame)}


def answer_case(case, frame, folder):
    training, held = frame.where("not held"), frame.where("held")
    theirs = ml.Pipeline(stages=[build(*stage) for stage in case["stages"]]).fit(training)
    answer, models = {}, {"spark": theirs}
    if case["exchanged"]:
        theirs.write().overwrite().save(f"{folder}/spark/{case['name']}")
        models["spindle"] = ml.PipelineModel.load(f"{folder}/spindle/{case['name']}")
    for side, model in models.items():
        answer[side] = added_by(model, frame)
    predictions = theirs.transform(held).cache()
    answer["metrics"] = [build(*metric).evaluate(predictions) for metric in case.get("metrics", [])]
    answer["summary"] = {name: plain(getattr(theirs.stages[-1].summary, name)) for name in case.get("summary", [])}
    predictions.unpersist()
    return answer


def answer_graph(spark, path, folder):
    sc, graphx = spark.sparkContext, spark._jvm.org.apache.spark.graphx
    level = sc._getJavaStorageLevel(StorageLevel.MEMORY_ONLY)
    ops = graphx.GraphLoader.edgeListFile(sc._jsc.sc(), path, False, 1, level, level).ops()
    results = {
        "pageRank": ops.pageRank(0.01, 0.15),
        "static": ops.staticPageRank(5, 0.2),
        "personalized": ops.personalizedPageRank(1, 0.01, 0.15),
        "staticPersonalized": ops.staticPersonalizedPageRank(1, 5, 0.15),
        "twoHops": ops.connectedComponents(2),
        "strong": ops.stronglyConnectedComponents(100),
        "triangles": ops.triangleCount(),
    }
    pairs = lambda graph: graph.vertices().toJavaRDD().collect().toString()
    return {name: json.loads(pairs(graph).replace("(", "[").replace(")", "]")) for name, graph in results.items()}


def answer_all(spark, folder):
    with open(f"{folder}/request.json") as file:
        request = json.load(file)
    frames = {}
    for name, schema in request["schemas"].items():
        frame = spark.read.schema(schema).json(f"{request['data']}/{name}.json").coalesce(1)
        frames[name] = (frame.withColumn("features", array_to_vector("x")) if "x array" in schema else frame).cache()
    answers = {}

    def attempt(name, ask):
        try:
            answers[name] = ask()
        except Exception as error:
            answers[name] = {"error": str(error)[:1500]}

    for case in request["cases"]:
        attempt(case["name"], lambda: answer_case(case, frames[case["data"]], folder))
    for case in request["loadedCases"]:
        attempt(case["name"], lambda: answer_loaded(case["name"], frames[case["data"]], folder))
    for name in request["graphs"]:
        attempt(name, lambda: answer_graph(spark, f"{request['data']}/{name}.edges", folder))
    if request["statistics"]:
        attempt("statistics", lambda: {
            "pearson": plain(stat.Correlation.corr(frames["wine"], "features").head()[0]),
            "spearman": plain(stat.Correlation.corr(frames["wine"], "features", "spearman").head()[0]),
            "chiSquare": plain(stat.ChiSquareTest.test(frames["digits"], "features", "label").head()),
            "vectors": plain(spark.read.parquet(f"{folder}/vectors").orderBy("id").select("v").collect()),
            "libsvm": plain(spark.read.format("libsvm").load(f"{folder}/libsvm").orderBy("label").collect()),
        })
    for frame in frames.values():
        frame.unpersist()
    with open(f"{folder}/answers.json", "w") as file:
        json.dump(answers, file)


if __name__ == "__main__":
    settings = {"spark.ui.enabled": "false", "spark.sql.shuffle.partitions": "1", "spark.driver.host": "localhost"}
    # Generating code for each query would take longer than running it on so few rows.
    settings.update({"spark.sql.codegen.wholeStage": "false", "spark.sql.adaptive.enabled": "false"})
    answer_all(SparkSession.builder.master("local[2]").config(map=settings).getOrCreate(), sys.argv[1])
