"""Windrow as a stage of a Spark job.

graph = windrow.spark.Graph(spark.read.parquet("edges"), src="payer", dst="payee")
graph.pagerank().write.parquet("ranks")
"""

from ._graph import Graph

__all__ = ["Graph"]
