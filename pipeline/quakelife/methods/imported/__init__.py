"""Results from elsewhere: a table of responses, or fragilities."""

from quakelife.methods.imported.entry import Imported
from quakelife.methods.imported.settings import FragilitiesTable, ResponsesTable, TableIncrements, TableStates
