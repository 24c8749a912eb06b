"""A gridded result a period at a time, so that it need not fit in memory."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import pyarrow as pa

from ...formats.arrays import Array
from .arrays import check_size

if TYPE_CHECKING:
    from xarray import Dataset

Layer = dict[str, Array]  # each variable at one time


@dataclass(frozen=True)
class Stack:
    dataset: "Dataset"  # whose variables take no memory, and hold nothing
    layers: Callable[[], Iterator[Layer]]  # one for each of its times

    def whole(self) -> "Dataset":
        check_size(next(iter(self.dataset.data_vars.values())).size, can_be_saved=True)
        dataset = self.dataset.copy(deep=True)
        for n, layer in enumerate(self.layers()):
            for name, values in layer.items():
                dataset[name][{"time": n}] = values
        return dataset


@dataclass(frozen=True)
class Rows:
    """A stack by `time`, `y` and `x` as a table, for Arrow and DuckDB."""

    stack: Stack

    def _batch(self, time: Any, layer: Layer, rows: slice) -> pa.RecordBatch:
        x, y = np.meshgrid(self.stack.dataset["x"], self.stack.dataset["y"][rows])
        columns = {"time": np.full(x.size, time, "M8[D]"), "y": y, "x": x}
        columns |= {name: values[rows] for name, values in layer.items()}
        return pa.record_batch(
            {name: pa.array(np.ravel(own), from_pandas=True) for name, own in columns.items()}
        )

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        dataset = self.stack.dataset
        times = pd.DatetimeIndex(dataset["time"]).date
        blank = {str(name): values.to_numpy()[0] for name, values in dataset.data_vars.items()}
        batches = (
            self._batch(time, layer, slice(None))
            for time, layer in zip(times, self.stack.layers(), strict=True)
        )
        schema = self._batch(times[0], blank, slice(0)).schema
        return pa.RecordBatchReader.from_batches(schema, batches).__arrow_c_stream__(
            requested_schema
        )
