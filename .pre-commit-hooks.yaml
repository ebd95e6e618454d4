# Both hooks need hclsemver on PATH. They take the whole tree: a change to the policy reaches all of it.
- id: hclsemver-check
  name: hclsemver check
  description: Fail on drift from the version policy, bad pins and stale lock files.
  entry: hclsemver check
  language: system
  files: \.(tf|tofu|hcl|json|ya?ml)$
  pass_filenames: false
- id: hclsemver-update
  name: hclsemver update
  description: Apply the version policy to the tree.
  entry: hclsemver update
  language: system
  files: \.(tf|tofu|hcl|json|ya?ml)$
  pass_filenames: false
