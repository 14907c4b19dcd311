"""Users' own functions and models.

`decorators` has `ts.function` and `ts.model`, which add to `registry`, and `loading` imports the
code that runs them. Nothing else imports a user's code: a study or a result only names it.

A study takes a snapshot of each plug-in that it uses: an `OwnFunction` or an `OwnModel`, with the
`digest` of its code. `calling` runs that code on arrays, and explains its errors.
"""
