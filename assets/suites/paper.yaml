# The paper's experiments, in turn.
suite: [paper-static, paper-moving, paper-ur10e, paper-two-robots]
