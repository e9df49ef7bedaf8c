name: My display does not work
description: A display stays dark, shows the wrong picture, or keeps dropping its link.
labels: [display]
body:
  - type: markdown
    attributes:
      value: |
        First run `pixelbridge probe DISPLAY`, or click **Test** beside the display's name on the web page.
        It finds the right settings for many displays. If it does not for yours, its traffic is in the report.
  - type: input
    id: display
    attributes:
      label: Which display is it?
      description: Its name and size as sold, its phone app, and a link to the shop if you have one.
    validations:
      required: true
  - type: textarea
    id: seen
    attributes:
      label: What did you send, and what did the display show?
      description: A photo helps. Please also say which of the probe's numbered pictures you saw.
    validations:
      required: true
  - type: textarea
    id: report
    attributes:
      label: The report
      description: >-
        Just after the fault, run `pixelbridge report --out report.json` or click **Download a report** in the
        web page's settings, and drop the file here. It holds versions, your displays' addresses and settings, and
        their recent traffic. It holds no password, token, text or picture.
    validations:
      required: true
