"""What a file of stations gives, without a database."""

from collections import defaultdict

import numpy as np


class Read:
    """Lists by parameter, in the file's order. A gap is None, and a flag of words is its word."""

    def __init__(self, file):
        self.file, self.parameters, self.places = file, {}, {}
        columns = [defaultdict(list) for _ in range(5)]
        for batch in file.batches():
            self.places |= {place.id: place for place in batch.places}
            for n, value in enumerate(batch.value.tolist()):
                parameter, place = (
                    batch.parameters[batch.parameter[n]],
                    batch.places[batch.place[n]],
                )
                self.parameters[parameter.name] = parameter
                if np.isnan(value):
                    value = None
                elif parameter.from_text:
                    value = parameter.categories[value]
                time = str(np.datetime64(int(batch.time[n]), "us"))[:16]
                position = place[1:3] if batch.lon is None else (batch.lon[n], batch.lat[n])
                cells = value, time, batch.level[n], position, place.id
                for column, cell in zip(columns, cells, strict=True):
                    column[parameter.name].append(cell)
        self.values, self.times, self.levels, self.positions, self.ids = map(dict, columns)
        self.notes = " ".join(file.notes)
