"""The transfers among the decisions of the report and the viewer."""

from ...presentation.page_parts import Notes
from .sentences import field_lives

PROVIDES = [Notes(52, "predictions", "Decisions", field_lives)]
