"""The next step after each reading, at a cost that does not grow with the history or the fit's age.

`Pipeline.predict` replays every reading since the fit, and is the definition. Within a day, though,
most of a forecast is known in advance: the calendar's terms, and every lag that is a day or more
back. Those are tabled once, by the pipeline's own code. What is left is a few running means, which
are carried on here in plain numbers. Values are rounded to single precision where the pipeline
rounds them, and the tests compare the two. Whatever is not ordinary is left to the pipeline.

Tables have the day's coming steps on their first axis. They are copies, so the model need not be
kept in memory beside them.
"""
