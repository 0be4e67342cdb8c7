"""The worksheet functions. Importing them registers them, in the order of the reference page."""

from importlib import import_module

_TOPICS = (
    "inputs models graduation projection experience model_selection tables values liabilities hedging "
    "inspection examples"
)

for _topic in _TOPICS.split():
    import_module(f".{_topic}", __name__)
