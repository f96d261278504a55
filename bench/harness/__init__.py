"""The benchmark of jxbw against its peers. Internal to jxbw: `bench/run` is the way in."""
