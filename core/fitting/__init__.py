"""The fitting engine. `docs/development.md` explains how its folders work together.

These words have one meaning each here:

    parameter   a body's physical value, such as its depth
    variable    a number that the optimiser moves, from which parameters are computed
    kind        a class of body, such as Pipe
    stack       many bodies of one kind as one object, whose parameters are arrays
    model       a hypothesis: some bodies, which of their parameters are free, and the priors
    start       the variables from which the optimiser sets out
    row         the readings of one channel, or of one EM window and component
    part        one body's raw field at the stations, which adds to the other bodies'
    cell        neighbouring stations, averaged into one reading
    band        neighbouring EM windows, averaged into one reading
    term        one data set with its noise model: one summand of the misfit
    noise       all that the bodies do not explain, including other geology
    window      the circle of stations that is fitted; in EM data also a time gate
    evidence    the marginal likelihood of a model
    pick        the listed position of a target
"""
