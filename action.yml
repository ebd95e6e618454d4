name: hclsemver
description: Check and upgrade Terraform module and provider versions, tier by tier.
branding: { icon: layers, color: purple }

inputs:
  command:
    description: >-
      The command and its flags, such as "check -dir infra -strict". Quotes keep words together, and
      nothing is expanded. With "impact -since origin/main" or "check -since origin/main", the base
      is fetched if the checkout lacks it. If the command is empty, hclsemver is only installed.
    default: check
  working-directory:
    description: Where the command runs. For annotations, this must be the top of the checkout.
    default: "."
  output-file:
    description: A file, relative to the workspace, that gets the command's output in place of the log.
  checksum:
    description: The SHA-256 of the archive for this runner. The default is in the release's SHA256SUMS.
  download-url:
    description: An https URL of a folder with a copy of the release's files.

outputs:
  exit-code:
    description: The command's exit code.
    value: ${{ steps.hclsemver.outputs.exit-code }}
  version:
    description: The version that was installed.
    value: ${{ steps.hclsemver.outputs.version }}

runs:
  using: composite
  steps:
    - id: hclsemver
      shell: bash
      # Inputs go through the environment. In `run`, they would become part of the script.
      env:
        ACTION_REPOSITORY: ${{ github.action_repository }}
        INPUT_COMMAND: ${{ inputs.command }}
        INPUT_WORKING_DIRECTORY: ${{ inputs.working-directory }}
        INPUT_OUTPUT_FILE: ${{ inputs.output-file }}
        INPUT_CHECKSUM: ${{ inputs.checksum }}
        INPUT_DOWNLOAD_URL: ${{ inputs.download-url }}
      run: bash "$GITHUB_ACTION_PATH/.ci/action"
