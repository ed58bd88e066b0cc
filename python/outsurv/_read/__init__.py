"""Files to tidy frames. `driver.Reading.run` shows the stages.

The packages `formats`, `layout`, `verify` and `combine` are the stages in their order. Each may
import earlier ones, and the modules beside them, which hold what the stages share.
"""
