"""What the learners train on: families of worlds that share their shocks, and the scaling of inputs."""
