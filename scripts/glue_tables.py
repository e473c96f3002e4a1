"""Writes the Glue tables in template.yaml from the formats' tables: python scripts/glue_tables.py"""

from pathlib import Path

from tradedock.model.rows import Column
from tradedock.store.datasets import Dataset, all_datasets

TEMPLATE = Path(__file__).parents[1] / "template.yaml"
START = "  # generated: glue tables (python scripts/glue_tables.py)\n"
END = "  # end generated\n"

_TYPES = {
    "text": "string",
    "integer": "bigint",
    "boolean": "boolean",
    "date": "date",
    "timestamp": "timestamp",
}
_HIVE = "org.apache.hadoop.hive.ql.io.parquet"


def glue_type(column: Column) -> str:
    return f"decimal({column.digits},{column.scale})" if column.kind == "decimal" else _TYPES[column.kind]


def resource(dataset: Dataset) -> str:
    """Athena works out the partitions from a query's own conditions, so none is ever registered."""
    location = f"s3://${{Outbox}}/{dataset.prefix}"
    columns = "".join(
        f'            - {{Name: "{column.name}", Type: "{glue_type(column)}"}}\n'
        for column in dataset.columns
    )
    return f"""\
  {dataset.name.title().replace("_", "")}Table:
    Type: AWS::Glue::Table
    Properties:
      CatalogId: !Ref AWS::AccountId
      DatabaseName: !Ref GlueDatabase
      TableInput:
        Name: {dataset.name}
        TableType: EXTERNAL_TABLE
        Parameters:
          EXTERNAL: "TRUE"
          classification: parquet
          projection.enabled: "true"
          projection.firm.type: injected
          projection.date.type: date
          projection.date.format: yyyy-MM-dd
          projection.date.range: 2000-01-01,NOW+7DAYS
          storage.location.template: !Sub "{location}firm=${{!firm}}/date=${{!date}}/"
        PartitionKeys:
          - {{Name: firm, Type: string}}
          - {{Name: date, Type: string}}
        StorageDescriptor:
          Location: !Sub "{location}"
          InputFormat: {_HIVE}.MapredParquetInputFormat
          OutputFormat: {_HIVE}.MapredParquetOutputFormat
          SerdeInfo:
            SerializationLibrary: {_HIVE}.serde.ParquetHiveSerDe
          Columns:
{columns}"""


def refreshed(template: str) -> str:
    start = template.index(START) + len(START)
    end = template.index(END, start)
    return template[:start] + "\n".join(map(resource, all_datasets())) + template[end:]


if __name__ == "__main__":
    TEMPLATE.write_text(refreshed(TEMPLATE.read_text(encoding="utf-8")), encoding="utf-8")
