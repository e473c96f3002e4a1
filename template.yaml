AWSTemplateFormatVersion: "2010-09-09"
Transform: AWS::Serverless-2016-10-31
Description: Checks and records CS2, Electronic Blue Sheet, EHR and Makes files.

# `tradedock serve` builds its buckets, table, triggers and routes from this file.
#
# The notifications of the inbox and the workspace refer to the functions. To avoid a circular dependency, the
# functions build those buckets' names instead of referring to them.
# The buckets' names include the stack's name, so keep that in lower case and within 28 characters.

Parameters:
  EnforceHours:
    Description: Whether a file that arrives outside its format's hours is rejected.
    Type: String
    Default: "true"
    AllowedValues: ["true", "false"]
  Cs2Opens:
    Description: When CS2 executions are first taken, New York time.
    Type: String
    Default: "16:00"
    AllowedPattern: ([01]\d|2[0-3]):[0-5]\d
  Cs2Closes:
    Description: When CS2 executions are last taken, New York time.
    Type: String
    Default: "18:30"
    AllowedPattern: ([01]\d|2[0-3]):[0-5]\d
  Cs2EarlyOpens:
    Description: Cs2Opens on a day when the market closes early.
    Type: String
    Default: "13:00"
    AllowedPattern: ([01]\d|2[0-3]):[0-5]\d
  Cs2EarlyCloses:
    Description: Cs2Closes on a day when the market closes early.
    Type: String
    Default: "13:30"
    AllowedPattern: ([01]\d|2[0-3]):[0-5]\d
  MaxEbsBytes:
    Description: The largest blue sheet, unpacked.
    Type: Number
    Default: 21474836480
    MinValue: 1
  MaxEhrBytes:
    Description: The largest EHR report, unpacked.
    Type: Number
    Default: 21474836480
    MinValue: 1
  MaxCs2Bytes:
    Description: The largest CS2 file, unpacked.
    Type: Number
    Default: 1073741824
    MinValue: 1
  MaxMakesBytes:
    Description: The largest Makes file, unpacked. A larger file may not fit the function's memory.
    Type: Number
    Default: 268435456
    MinValue: 1
  MaxRecordBytes:
    Description: The longest message, or stretch of a file with no record in it.
    Type: Number
    Default: 1048576
    MinValue: 1
  MaxXmlDepth:
    Description: The deepest nesting of XML elements.
    Type: Number
    Default: 32
    MinValue: 1
  MakesMaxQuantity:
    Description: The largest order, in shares, that a Makes may ask for.
    Type: Number
    Default: 6500000
    MinValue: 1
  MakesReservedBranches:
    Description: Branch codes that no firm may use, separated by commas.
    Type: String
    Default: ""
  MakesWaitSeconds:
    Description: How long a Makes file waits for the events of the firm's earlier uploads, up to 900.
    Type: Number
    Default: 5
    MinValue: 0
    MaxValue: 900
  ReconcileToleranceSeconds:
    Description: How far a blotter's time may be from the EHR report's.
    Type: Number
    Default: 60
    MinValue: 1
  RequestsPerSecond:
    Description: The steady rate of HTTP requests, for all callers together. Past it the reply is 429.
    Type: Number
    Default: 100
    MinValue: 1
  RequestBurst:
    Description: How many HTTP requests may come at once.
    Type: Number
    Default: 200
    MinValue: 1
  OriginalRetentionDays:
    Description: The least time for which originals and blue sheets' personal columns are kept. 0 is for ever.
    Type: Number
    Default: 0
    MinValue: 0
  LogRetentionDays:
    Description: How long logs are kept.
    Type: Number
    Default: 400
    AllowedValues: [7, 14, 30, 60, 90, 180, 365, 400, 731, 1096, 1827, 2192, 2557, 3653]
  AlarmEmail:
    Description: The address that hears of alarms. Empty for none.
    Type: String
    Default: ""
    AllowedPattern: ([^\s@]+@\S+)?
  RejectionEmail:
    Description: The address that hears of every firm's rejections. Empty for none.
    Type: String
    Default: ""
    AllowedPattern: ([^\s@]+@\S+)?
  EnableSftp:
    Description: Whether to run an SFTP server, which bills by the hour.
    Type: String
    Default: "false"
    AllowedValues: ["true", "false"]
  EhrFtpSecretArn:
    Description: The secret that says where to fetch EHR reports. Empty for no fetching.
    Type: String
    Default: ""
    AllowedPattern: (arn:([^\s:]+:){4}secret:\S+)?
  EhrFtpSubnetIds:
    Description: Private subnets to fetch from, so that the site sees their NAT gateway's address. Separate them by commas.
    Type: String
    Default: ""
    AllowedPattern: (subnet-[0-9a-f]+(,subnet-[0-9a-f]+)*)?
  EhrFtpSecurityGroupIds:
    Description: The security groups to fetch with in those subnets, separated by commas.
    Type: String
    Default: ""
    AllowedPattern: (sg-[0-9a-f]+(,sg-[0-9a-f]+)*)?

Rules:
  SubnetsHaveSecurityGroups:
    RuleCondition: !Not [!Equals [!Ref EhrFtpSubnetIds, ""]]
    Assertions:
      - Assert: !Not [!Equals [!Ref EhrFtpSecurityGroupIds, ""]]
        AssertDescription: EhrFtpSubnetIds needs EhrFtpSecurityGroupIds.
  SecurityGroupsHaveSubnets:
    RuleCondition: !Not [!Equals [!Ref EhrFtpSecurityGroupIds, ""]]
    Assertions:
      - Assert: !Not [!Equals [!Ref EhrFtpSubnetIds, ""]]
        AssertDescription: EhrFtpSecurityGroupIds needs EhrFtpSubnetIds.

Conditions:
  ServesSftp: !Equals [!Ref EnableSftp, "true"]
  FetchesEhr: !Not [!Equals [!Ref EhrFtpSecretArn, ""]]
  FetchesFromAVpc: !And [!Not [!Equals [!Ref EhrFtpSubnetIds, ""]], !Not [!Equals [!Ref EhrFtpSecurityGroupIds, ""]]]
  OriginalsExpire: !Not [!Equals [!Ref OriginalRetentionDays, "0"]]
  MailsAlarms: !Not [!Equals [!Ref AlarmEmail, ""]]
  MailsRejections: !Not [!Equals [!Ref RejectionEmail, ""]]

Globals:
  Function:
    Runtime: python3.13
    Architectures: [x86_64]
    Handler: app.handler
    Layers: [!Ref CoreLayer]
    MemorySize: 1769 # The smallest size that gets a whole vCPU.
    Timeout: 900
    Tracing: Active
    LoggingConfig:
      LogGroup: !Ref Logs
    Environment:
      Variables:
        AWS_ENDPOINT_URL: "" # Empty means AWS. `sam local invoke` can set only what is declared here.
        MALLOC_ARENA_MAX: "1" # Otherwise the download, Parquet and upload threads each keep their own heap.
        TRADEDOCK_STACK: !Ref AWS::StackName
        TRADEDOCK_INBOX: !Sub ${AWS::StackName}-inbox-${AWS::AccountId}-${AWS::Region}
        TRADEDOCK_OUTBOX: !Ref Outbox
        TRADEDOCK_WORKSPACE: !Sub ${AWS::StackName}-work-${AWS::AccountId}-${AWS::Region}
        TRADEDOCK_TABLE: !Ref Table
        TRADEDOCK_EVENT_BUS: !Ref EventBus
        TRADEDOCK_USER_POOL: !Ref UserPool
        TRADEDOCK_USER_POOL_CLIENT: !Ref UserPoolClient
        TRADEDOCK_ENFORCE_HOURS: !Ref EnforceHours
        TRADEDOCK_CS2_OPENS: !Ref Cs2Opens
        TRADEDOCK_CS2_CLOSES: !Ref Cs2Closes
        TRADEDOCK_CS2_EARLY_OPENS: !Ref Cs2EarlyOpens
        TRADEDOCK_CS2_EARLY_CLOSES: !Ref Cs2EarlyCloses
        TRADEDOCK_MAX_EBS_BYTES: !Ref MaxEbsBytes
        TRADEDOCK_MAX_EHR_BYTES: !Ref MaxEhrBytes
        TRADEDOCK_MAX_CS2_BYTES: !Ref MaxCs2Bytes
        TRADEDOCK_MAX_MAKES_BYTES: !Ref MaxMakesBytes
        TRADEDOCK_MAX_RECORD_BYTES: !Ref MaxRecordBytes
        TRADEDOCK_MAX_XML_DEPTH: !Ref MaxXmlDepth
        TRADEDOCK_MAKES_MAX_QUANTITY: !Ref MakesMaxQuantity
        TRADEDOCK_MAKES_RESERVED_BRANCHES: !Ref MakesReservedBranches
        TRADEDOCK_RECONCILE_TOLERANCE_SECONDS: !Ref ReconcileToleranceSeconds

Resources:
  # Stored data. These resources outlive the stack, unless its first deployment is rolled back.

  Key:
    Type: AWS::KMS::Key
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      Description: !Sub Encrypts all that ${AWS::StackName} stores
      EnableKeyRotation: true
      KeyPolicy:
        Version: "2012-10-17"
        Statement:
          - Sid: TheAccountGrantsUseThroughIam
            Effect: Allow
            Principal: {AWS: !Sub "arn:${AWS::Partition}:iam::${AWS::AccountId}:root"}
            Action: kms:*
            Resource: "*"
          - Sid: Logs
            Effect: Allow
            Principal: {Service: !Sub "logs.${AWS::Region}.amazonaws.com"}
            Action: [kms:Encrypt, kms:Decrypt, kms:ReEncrypt*, kms:GenerateDataKey*, kms:DescribeKey]
            Resource: "*"
            Condition:
              ArnLike:
                kms:EncryptionContext:aws:logs:arn: !Sub arn:${AWS::Partition}:logs:${AWS::Region}:${AWS::AccountId}:log-group:*
          - Sid: AlarmsAndRulesPublishToTheTopics
            Effect: Allow
            Principal: {Service: [cloudwatch.amazonaws.com, events.amazonaws.com]}
            Action: [kms:Decrypt, kms:GenerateDataKey*]
            Resource: "*"

  Inbox:
    Type: AWS::S3::Bucket
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      BucketName: !Sub ${AWS::StackName}-inbox-${AWS::AccountId}-${AWS::Region}
      VersioningConfiguration: {Status: Enabled}
      BucketEncryption:
        ServerSideEncryptionConfiguration:
          - BucketKeyEnabled: true
            ServerSideEncryptionByDefault: {SSEAlgorithm: aws:kms, KMSMasterKeyID: !GetAtt Key.Arn}
      PublicAccessBlockConfiguration:
        BlockPublicAcls: true
        BlockPublicPolicy: true
        IgnorePublicAcls: true
        RestrictPublicBuckets: true
      NotificationConfiguration:
        EventBridgeConfiguration: {EventBridgeEnabled: true}
      CorsConfiguration:
        CorsRules:
          - Id: console-uploads
            AllowedOrigins: [!Sub "https://${Api}.execute-api.${AWS::Region}.${AWS::URLSuffix}"]
            AllowedMethods: [POST, PUT]
            AllowedHeaders: ["*"]
            ExposedHeaders: [ETag, x-amz-version-id]
            MaxAge: 3600
      LifecycleConfiguration:
        Rules:
          - Id: broken-uploads
            Status: Enabled
            AbortIncompleteMultipartUpload: {DaysAfterInitiation: 2}
          - !If
            - OriginalsExpire
            - Id: retention
              Status: Enabled
              ExpirationInDays: !Ref OriginalRetentionDays
              NoncurrentVersionExpiration: {NoncurrentDays: !Ref OriginalRetentionDays}
            - !Ref AWS::NoValue

  Outbox:
    Type: AWS::S3::Bucket
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      BucketName: !Sub ${AWS::StackName}-outbox-${AWS::AccountId}-${AWS::Region}
      VersioningConfiguration: {Status: Enabled}
      BucketEncryption:
        ServerSideEncryptionConfiguration:
          - BucketKeyEnabled: true
            ServerSideEncryptionByDefault: {SSEAlgorithm: aws:kms, KMSMasterKeyID: !GetAtt Key.Arn}
      PublicAccessBlockConfiguration:
        BlockPublicAcls: true
        BlockPublicPolicy: true
        IgnorePublicAcls: true
        RestrictPublicBuckets: true
      LifecycleConfiguration:
        Rules:
          - Id: broken-uploads
            Status: Enabled
            AbortIncompleteMultipartUpload: {DaysAfterInitiation: 1}
          - Id: replaced-outputs
            Status: Enabled
            NoncurrentVersionExpiration: {NoncurrentDays: 30}
          - !If
            - OriginalsExpire
            - Id: retention
              Status: Enabled
              Prefix: personal/
              ExpirationInDays: !Ref OriginalRetentionDays
            - !Ref AWS::NoValue

  # CloudFormation cannot delete a bucket that has objects, so it is retained too. It empties itself.
  Workspace:
    Type: AWS::S3::Bucket
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Metadata:
      checkov: {skip: [{id: CKV_AWS_21, comment: "No versions: personal data must be gone once it has expired"}]}
    Properties:
      BucketName: !Sub ${AWS::StackName}-work-${AWS::AccountId}-${AWS::Region}
      BucketEncryption:
        ServerSideEncryptionConfiguration:
          - BucketKeyEnabled: true
            ServerSideEncryptionByDefault: {SSEAlgorithm: aws:kms, KMSMasterKeyID: !GetAtt Key.Arn}
      PublicAccessBlockConfiguration:
        BlockPublicAcls: true
        BlockPublicPolicy: true
        IgnorePublicAcls: true
        RestrictPublicBuckets: true
      CorsConfiguration:
        CorsRules:
          - Id: console-uploads
            AllowedOrigins: [!Sub "https://${Api}.execute-api.${AWS::Region}.${AWS::URLSuffix}"]
            AllowedMethods: [POST]
            AllowedHeaders: ["*"]
            ExposedHeaders: [ETag]
            MaxAge: 3600
      LifecycleConfiguration:
        Rules:
          - Id: everything-expires
            Status: Enabled
            ExpirationInDays: 7
            AbortIncompleteMultipartUpload: {DaysAfterInitiation: 1}

  InboxPolicy:
    Type: AWS::S3::BucketPolicy
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      Bucket: !Ref Inbox
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Sid: TlsOnly
            Effect: Deny
            Principal: "*"
            Action: s3:*
            Resource: [!GetAtt Inbox.Arn, !Sub "${Inbox.Arn}/*"]
            Condition: {Bool: {aws:SecureTransport: "false"}}
          # A request that asks for no encryption gets the bucket's. One that asks for KMS and names no key would get aws/s3.
          - Sid: OwnKeyOnly
            Effect: Deny
            Principal: "*"
            Action: s3:PutObject
            Resource: !Sub ${Inbox.Arn}/*
            Condition:
              "Null": {s3:x-amz-server-side-encryption: "false"}
              StringNotEquals: {s3:x-amz-server-side-encryption-aws-kms-key-id: !GetAtt Key.Arn}
          - Sid: NoKeyOfTheSenders
            Effect: Deny
            Principal: "*"
            Action: s3:PutObject
            Resource: !Sub ${Inbox.Arn}/*
            Condition: {"Null": {s3:x-amz-server-side-encryption-customer-algorithm: "false"}}

  OutboxPolicy:
    Type: AWS::S3::BucketPolicy
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      Bucket: !Ref Outbox
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Sid: TlsOnly
            Effect: Deny
            Principal: "*"
            Action: s3:*
            Resource: [!GetAtt Outbox.Arn, !Sub "${Outbox.Arn}/*"]
            Condition: {Bool: {aws:SecureTransport: "false"}}
          - Sid: OwnKeyOnly
            Effect: Deny
            Principal: "*"
            Action: s3:PutObject
            Resource: !Sub ${Outbox.Arn}/*
            Condition:
              "Null": {s3:x-amz-server-side-encryption: "false"}
              StringNotEquals: {s3:x-amz-server-side-encryption-aws-kms-key-id: !GetAtt Key.Arn}
          - Sid: NoKeyOfTheSenders
            Effect: Deny
            Principal: "*"
            Action: s3:PutObject
            Resource: !Sub ${Outbox.Arn}/*
            Condition: {"Null": {s3:x-amz-server-side-encryption-customer-algorithm: "false"}}

  WorkspacePolicy:
    Type: AWS::S3::BucketPolicy
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      Bucket: !Ref Workspace
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Sid: TlsOnly
            Effect: Deny
            Principal: "*"
            Action: s3:*
            Resource: [!GetAtt Workspace.Arn, !Sub "${Workspace.Arn}/*"]
            Condition: {Bool: {aws:SecureTransport: "false"}}
          - Sid: OwnKeyOnly
            Effect: Deny
            Principal: "*"
            Action: s3:PutObject
            Resource: !Sub ${Workspace.Arn}/*
            Condition:
              "Null": {s3:x-amz-server-side-encryption: "false"}
              StringNotEquals: {s3:x-amz-server-side-encryption-aws-kms-key-id: !GetAtt Key.Arn}
          - Sid: NoKeyOfTheSenders
            Effect: Deny
            Principal: "*"
            Action: s3:PutObject
            Resource: !Sub ${Workspace.Arn}/*
            Condition: {"Null": {s3:x-amz-server-side-encryption-customer-algorithm: "false"}}

  Table:
    Type: AWS::DynamoDB::Table
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      BillingMode: PAY_PER_REQUEST
      AttributeDefinitions:
        - {AttributeName: pk, AttributeType: S}
        - {AttributeName: sk, AttributeType: S}
        - {AttributeName: gsi1pk, AttributeType: S}
        - {AttributeName: gsi1sk, AttributeType: S}
        - {AttributeName: gsi2pk, AttributeType: S}
        - {AttributeName: gsi2sk, AttributeType: S}
      KeySchema:
        - {AttributeName: pk, KeyType: HASH}
        - {AttributeName: sk, KeyType: RANGE}
      GlobalSecondaryIndexes:
        - IndexName: gsi1
          KeySchema:
            - {AttributeName: gsi1pk, KeyType: HASH}
            - {AttributeName: gsi1sk, KeyType: RANGE}
          Projection: {ProjectionType: ALL}
        - IndexName: gsi2
          KeySchema:
            - {AttributeName: gsi2pk, KeyType: HASH}
            - {AttributeName: gsi2sk, KeyType: RANGE}
          Projection: {ProjectionType: ALL}
      TimeToLiveSpecification: {AttributeName: expires_at, Enabled: true}
      PointInTimeRecoverySpecification: {PointInTimeRecoveryEnabled: true}
      SSESpecification: {SSEEnabled: true, SSEType: KMS, KMSMasterKeyId: !GetAtt Key.Arn}

  UserPool:
    Type: AWS::Cognito::UserPool
    DeletionPolicy: RetainExceptOnCreate
    UpdateReplacePolicy: Retain
    Properties:
      UserPoolName: !Ref AWS::StackName
      AdminCreateUserConfig: {AllowAdminCreateUserOnly: true}
      UsernameConfiguration: {CaseSensitive: false}
      AccountRecoverySetting:
        RecoveryMechanisms: [{Name: admin_only, Priority: 1}]
      Policies:
        PasswordPolicy:
          MinimumLength: 12
          RequireLowercase: true
          RequireUppercase: true
          RequireNumbers: true
          RequireSymbols: false
      Schema:
        # Immutable, so that no user can move to another firm.
        - {Name: firm, AttributeDataType: String, Mutable: false}
        - {Name: phone, AttributeDataType: String, Mutable: true}

  UserPoolClient:
    Type: AWS::Cognito::UserPoolClient
    Properties:
      ClientName: doors
      UserPoolId: !Ref UserPool
      # Only the functions can try a password: this flow needs AWS credentials.
      ExplicitAuthFlows: [ALLOW_ADMIN_USER_PASSWORD_AUTH, ALLOW_REFRESH_TOKEN_AUTH]
      PreventUserExistenceErrors: ENABLED
      EnableTokenRevocation: true
      ReadAttributes: [name, custom:firm, custom:phone]
      WriteAttributes: [name] # An empty list would mean all of them.
      AccessTokenValidity: 10 # This is how long a console session lasts.
      IdTokenValidity: 5
      RefreshTokenValidity: 12
      TokenValidityUnits: {AccessToken: hours, IdToken: minutes, RefreshToken: hours}

  # What functions share.

  CoreLayer:
    Type: AWS::Serverless::LayerVersion
    Metadata:
      BuildMethod: makefile
      BuildArchitecture: x86_64
    Properties:
      LayerName: !Sub ${AWS::StackName}-core
      ContentUri: layers/core
      CompatibleRuntimes: [python3.13]
      CompatibleArchitectures: [x86_64]
      RetentionPolicy: Delete

  LoggingPolicy:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      Description: Permissions to write to the encrypted log group
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Sid: Encryption
            Effect: Allow
            Action: [kms:Encrypt, kms:Decrypt, kms:GenerateDataKey, kms:DescribeKey]
            Resource: !GetAtt Key.Arn
            Condition: {StringEquals: {kms:ViaService: !Sub "logs.${AWS::Region}.amazonaws.com"}}

  RecordingPolicy:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      Description: Permissions to record and announce an outcome
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Sid: Records
            Effect: Allow
            Action: [dynamodb:GetItem, dynamodb:PutItem, dynamodb:DeleteItem]
            Resource: !GetAtt Table.Arn
            Condition: {ForAllValues:StringLike: {dynamodb:LeadingKeys: ["SUBMISSION#*"]}}
          - Sid: Register
            Effect: Allow
            Action: [dynamodb:GetItem, dynamodb:Query]
            Resource: !GetAtt Table.Arn
            Condition: {ForAllValues:StringEquals: {dynamodb:LeadingKeys: [FIRMS]}}
          - Sid: Mappings
            Effect: Allow
            Action: dynamodb:Query
            Resource: !GetAtt Table.Arn
            Condition: {ForAllValues:StringLike: {dynamodb:LeadingKeys: ["MAPPINGS#*"]}}
          - Sid: FindTheNewestUpload
            Effect: Allow
            Action: s3:ListBucketVersions
            Resource: !Sub arn:${AWS::Partition}:s3:::${AWS::StackName}-inbox-${AWS::AccountId}-${AWS::Region}
          - Sid: TellMissingFromForbidden
            Effect: Allow
            Action: s3:ListBucket
            Resource:
              - !Sub arn:${AWS::Partition}:s3:::${AWS::StackName}-inbox-${AWS::AccountId}-${AWS::Region}
              - !GetAtt Outbox.Arn
          - Sid: Outputs
            Effect: Allow
            Action: [s3:GetObject, s3:PutObject, s3:AbortMultipartUpload]
            Resource: !Sub ${Outbox.Arn}/submissions/*
          - Sid: HowToReadATable
            Effect: Allow
            Action: s3:GetObject
            Resource: !Sub ${Outbox.Arn}/personal/table-choices/*
          - Sid: Announce
            Effect: Allow
            Action: events:PutEvents
            Resource: !GetAtt EventBus.Arn
          - Sid: Encryption
            Effect: Allow
            Action: [kms:Decrypt, kms:GenerateDataKey]
            Resource: !GetAtt Key.Arn

  Cs2Policy:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      Description: Permissions to process a file under cs2/
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Sid: Originals
            Effect: Allow
            Action: s3:GetObjectVersion
            Resource: !Sub arn:${AWS::Partition}:s3:::${AWS::StackName}-inbox-${AWS::AccountId}-${AWS::Region}/cs2/*
          - Sid: Verdicts
            Effect: Allow
            Action: [s3:GetObject, s3:PutObject]
            Resource: !Sub ${Outbox.Arn}/cs2/*.verdict.json
          - Sid: Results
            Effect: Allow
            Action: [s3:PutObject, s3:AbortMultipartUpload, s3:DeleteObject] # Delete is for rolling back rows.
            Resource: !Sub ${Outbox.Arn}/tables/cs2_*
          - Sid: Executions
            Effect: Allow
            Action: [dynamodb:GetItem, dynamodb:PutItem, dynamodb:DeleteItem, dynamodb:Query, dynamodb:BatchWriteItem]
            Resource: !GetAtt Table.Arn
            Condition: {ForAllValues:StringLike: {dynamodb:LeadingKeys: ["EXECUTIONS#*", "CONTENT#*"]}}

  EbsPolicy:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      Description: Permissions to process a file under ebs/
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Sid: Originals
            Effect: Allow
            Action: s3:GetObjectVersion
            Resource: !Sub arn:${AWS::Partition}:s3:::${AWS::StackName}-inbox-${AWS::AccountId}-${AWS::Region}/ebs/*
          - Sid: Verdicts
            Effect: Allow
            Action: [s3:GetObject, s3:PutObject]
            Resource: !Sub ${Outbox.Arn}/ebs/*.verdict.json
          - Sid: Results
            Effect: Allow
            Action: [s3:PutObject, s3:AbortMultipartUpload, s3:DeleteObject] # Delete is for rolling back rows.
            Resource:
              - !Sub ${Outbox.Arn}/tables/ebs_*
              - !Sub ${Outbox.Arn}/personal/ebs_*
          - Sid: Editions
            Effect: Allow
            Action: dynamodb:Query
            Resource: !GetAtt Table.Arn
            Condition: {ForAllValues:StringEquals: {dynamodb:LeadingKeys: [EDITIONS]}}

  EhrPolicy:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      Description: Permissions to process a file under ehr/
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Sid: Originals
            Effect: Allow
            Action: s3:GetObjectVersion
            Resource: !Sub arn:${AWS::Partition}:s3:::${AWS::StackName}-inbox-${AWS::AccountId}-${AWS::Region}/ehr/*
          - Sid: Verdicts
            Effect: Allow
            Action: [s3:GetObject, s3:PutObject]
            Resource: !Sub ${Outbox.Arn}/ehr/*.verdict.json
          - Sid: Results
            Effect: Allow
            # Get and Delete are for moving the rows of a replaced report, and for rolling rows back.
            Action: [s3:GetObject, s3:PutObject, s3:AbortMultipartUpload, s3:DeleteObject]
            Resource: !Sub ${Outbox.Arn}/tables/ehr_*
          - Sid: Reconciliations
            Effect: Allow
            Action: [dynamodb:GetItem, dynamodb:PutItem, dynamodb:DeleteItem, dynamodb:Query]
            Resource: !GetAtt Table.Arn
            Condition: {ForAllValues:StringLike: {dynamodb:LeadingKeys: ["RECONCILIATION#*"]}}

  MakesPolicy:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      Description: Permissions to process a file under makes/
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Sid: Originals
            Effect: Allow
            Action: s3:GetObjectVersion
            Resource: !Sub arn:${AWS::Partition}:s3:::${AWS::StackName}-inbox-${AWS::AccountId}-${AWS::Region}/makes/*
          - Sid: Verdicts
            Effect: Allow
            Action: [s3:GetObject, s3:PutObject]
            Resource: !Sub ${Outbox.Arn}/makes/*.verdict.json
          - Sid: Results
            Effect: Allow
            Action: [s3:PutObject, s3:AbortMultipartUpload]
            Resource:
              - !Sub ${Outbox.Arn}/tables/makes_*
              - !Sub ${Outbox.Arn}/drop-copies/*
              - !Sub ${Outbox.Arn}/makes-logs/*
          - Sid: Journal
            Effect: Allow
            Action: [s3:GetObject, s3:PutObject, s3:AbortMultipartUpload]
            Resource: !Sub ${Outbox.Arn}/state/makes/*
          - Sid: Orders
            Effect: Allow
            Action:
              - dynamodb:GetItem
              - dynamodb:PutItem
              - dynamodb:DeleteItem
              - dynamodb:Query
              - dynamodb:BatchGetItem
              - dynamodb:BatchWriteItem
            Resource: !GetAtt Table.Arn
            Condition: {ForAllValues:StringLike: {dynamodb:LeadingKeys: ["BOOK#*", "ORDER#*", "ORDER-IDS#*", "ORDERS-OF#*", "WAITING#makes#*"]}}

  # Files.

  Cs2Function:
    Type: AWS::Serverless::Function
    Properties:
      CodeUri: functions/cs2
      Description: Processes the files under cs2/
      DeadLetterQueue: {Type: SQS, TargetArn: !GetAtt DeadLetterQueue.Arn}
      EventInvokeConfig:
        MaximumRetryAttempts: 2
        DestinationConfig:
          OnFailure: {Type: Lambda, Destination: !GetAtt RecordFailureFunction.Arn}
      Events:
        Upload:
          Type: S3
          Properties:
            Bucket: !Ref Inbox
            Events: s3:ObjectCreated:*
            Filter: {S3Key: {Rules: [{Name: prefix, Value: cs2/}]}}
      Policies:
        - !Ref LoggingPolicy
        - !Ref RecordingPolicy
        - !Ref Cs2Policy

  EbsFunction:
    Type: AWS::Serverless::Function
    Properties:
      CodeUri: functions/ebs
      Description: Processes the files under ebs/
      DeadLetterQueue: {Type: SQS, TargetArn: !GetAtt DeadLetterQueue.Arn}
      EventInvokeConfig:
        MaximumRetryAttempts: 2
        DestinationConfig:
          OnFailure: {Type: Lambda, Destination: !GetAtt RecordFailureFunction.Arn}
      Events:
        Upload:
          Type: S3
          Properties:
            Bucket: !Ref Inbox
            Events: s3:ObjectCreated:*
            Filter: {S3Key: {Rules: [{Name: prefix, Value: ebs/}]}}
      Policies:
        - !Ref LoggingPolicy
        - !Ref RecordingPolicy
        - !Ref EbsPolicy

  EhrFunction:
    Type: AWS::Serverless::Function
    Properties:
      CodeUri: functions/ehr
      Description: Processes the files under ehr/
      MemorySize: 3008 # Reconciling holds the trades of the report and the blotter in memory.
      DeadLetterQueue: {Type: SQS, TargetArn: !GetAtt DeadLetterQueue.Arn}
      EventInvokeConfig:
        MaximumRetryAttempts: 2
        DestinationConfig:
          OnFailure: {Type: Lambda, Destination: !GetAtt RecordFailureFunction.Arn}
      Events:
        Upload:
          Type: S3
          Properties:
            Bucket: !Ref Inbox
            Events: s3:ObjectCreated:*
            Filter: {S3Key: {Rules: [{Name: prefix, Value: ehr/}]}}
      Policies:
        - !Ref LoggingPolicy
        - !Ref RecordingPolicy
        - !Ref EhrPolicy

  MakesFunction:
    Type: AWS::Serverless::Function
    Properties:
      CodeUri: functions/makes
      Description: Processes the files under makes/
      MemorySize: 3008 # Every order that a file touches is held in memory.
      Environment:
        Variables:
          TRADEDOCK_QUEUE: !Ref MakesQueue
      DeadLetterQueue: {Type: SQS, TargetArn: !GetAtt DeadLetterQueue.Arn}
      EventInvokeConfig:
        MaximumRetryAttempts: 2
        DestinationConfig:
          OnFailure: {Type: Lambda, Destination: !GetAtt RecordFailureFunction.Arn}
      Events:
        Upload:
          Type: S3
          Properties:
            Bucket: !Ref Inbox
            Events: s3:ObjectCreated:*
            Filter: {S3Key: {Rules: [{Name: prefix, Value: makes/}]}}
      Policies:
        - !Ref LoggingPolicy
        - !Ref RecordingPolicy
        - !Ref MakesPolicy
        - Statement:
            - Sid: Turns
              Effect: Allow
              Action: [sqs:SendMessage, sqs:ReceiveMessage, sqs:ChangeMessageVisibility, sqs:DeleteMessage, sqs:GetQueueAttributes]
              Resource: !GetAtt MakesQueue.Arn

  # SAM's own SQS event would let the function read every queue in the account.
  MakesTurns:
    Type: AWS::Lambda::EventSourceMapping
    Properties:
      EventSourceArn: !GetAtt MakesQueue.Arn
      FunctionName: !Ref MakesFunction
      BatchSize: 1
      FunctionResponseTypes: [ReportBatchItemFailures]
      ScalingConfig: {MaximumConcurrency: 3} # A new account has a concurrency of 10 for all functions.

  # It has no dead-letter queue. The function counts each file's attempts, and records the file as failed.
  MakesQueue:
    Type: AWS::SQS::Queue
    Properties:
      FifoQueue: true
      DelaySeconds: !Ref MakesWaitSeconds
      # A firm's files wait this long after a crash, so it is little more than the function's timeout.
      VisibilityTimeout: 960
      MessageRetentionPeriod: 1209600
      KmsMasterKeyId: !GetAtt Key.Arn

  StrayFunction:
    Type: AWS::Serverless::Function
    Properties:
      CodeUri: functions/stray
      Description: Rejects a file outside the formats' folders, and says where it belongs
      MemorySize: 512
      DeadLetterQueue: {Type: SQS, TargetArn: !GetAtt DeadLetterQueue.Arn}
      EventInvokeConfig:
        MaximumRetryAttempts: 2
        DestinationConfig:
          OnFailure: {Type: Lambda, Destination: !GetAtt RecordFailureFunction.Arn}
      Events:
        # S3's own notifications cannot say "anywhere else", and may not overlap.
        Upload:
          Type: EventBridgeRule
          Properties:
            Pattern:
              source: [aws.s3]
              detail-type: [Object Created]
              detail:
                bucket: {name: [!Ref Inbox]}
                object: {key: [{anything-but: {prefix: [cs2/, ebs/, ehr/, makes/]}}]}
      Policies:
        - !Ref LoggingPolicy
        - !Ref RecordingPolicy
        - Statement:
            - Sid: Originals
              Effect: Allow
              Action: s3:GetObjectVersion
              Resource: !Sub arn:${AWS::Partition}:s3:::${AWS::StackName}-inbox-${AWS::AccountId}-${AWS::Region}/*
            - Sid: Verdicts
              Effect: Allow
              Action: [s3:GetObject, s3:PutObject]
              Resource: !Sub ${Outbox.Arn}/*.verdict.json

  RecordFailureFunction:
    Type: AWS::Serverless::Function
    Properties:
      CodeUri: functions/record_failure
      Description: Records an upload as failed after its last attempt
      MemorySize: 512
      DeadLetterQueue: {Type: SQS, TargetArn: !GetAtt DeadLetterQueue.Arn}
      Policies:
        - !Ref LoggingPolicy
        - !Ref RecordingPolicy
        - Statement:
            - Sid: Verdicts
              Effect: Allow
              Action: [s3:GetObject, s3:PutObject]
              Resource: !Sub ${Outbox.Arn}/*.verdict.json

  TaskFunction:
    Type: AWS::Serverless::Function
    Metadata:
      checkov: {skip: [{id: CKV_AWS_116, comment: "No dead letters: its user is watching, and hears of a failure"}]}
    Properties:
      CodeUri: functions/task
      Description: Builds, checks, repairs and exports files for the console. It can file nothing
      MemorySize: 3008 # A workbook is held in memory.
      EphemeralStorage: {Size: 2048}
      EventInvokeConfig: {MaximumRetryAttempts: 0, MaximumEventAgeInSeconds: 900}
      Events:
        Request:
          Type: S3
          Properties:
            Bucket: !Ref Workspace
            Events: s3:ObjectCreated:*
            Filter: {S3Key: {Rules: [{Name: suffix, Value: request.json}]}}
      Policies:
        - !Ref LoggingPolicy
        - Statement:
            - Sid: Tasks
              Effect: Allow
              Action: [dynamodb:GetItem, dynamodb:PutItem]
              Resource: !GetAtt Table.Arn
              Condition: {ForAllValues:StringLike: {dynamodb:LeadingKeys: ["TASKS#*"]}}
            - Sid: Workspace
              Effect: Allow
              Action: [s3:GetObject, s3:PutObject, s3:AbortMultipartUpload]
              Resource: !Sub arn:${AWS::Partition}:s3:::${AWS::StackName}-work-${AWS::AccountId}-${AWS::Region}/*
            - Sid: Sheets
              Effect: Allow
              Action: s3:GetObjectVersion
              Resource: !Sub arn:${AWS::Partition}:s3:::${AWS::StackName}-inbox-${AWS::AccountId}-${AWS::Region}/ebs/*
            - Sid: OutputsAndJournals
              Effect: Allow
              Action: s3:GetObject
              Resource:
                - !Sub ${Outbox.Arn}/submissions/*
                - !Sub ${Outbox.Arn}/state/makes/*
            - Sid: TellMissingFromForbidden
              Effect: Allow
              Action: s3:ListBucket
              Resource:
                - !Sub arn:${AWS::Partition}:s3:::${AWS::StackName}-inbox-${AWS::AccountId}-${AWS::Region}
                - !Sub arn:${AWS::Partition}:s3:::${AWS::StackName}-work-${AWS::AccountId}-${AWS::Region}
                - !GetAtt Outbox.Arn
            - Sid: WhatADryRunReads
              Effect: Allow
              Action: [dynamodb:GetItem, dynamodb:BatchGetItem, dynamodb:Query]
              Resource: !GetAtt Table.Arn
              Condition:
                ForAllValues:StringLike:
                  dynamodb:LeadingKeys:
                    [FIRMS, EDITIONS, "MAPPINGS#*", "SUBMISSION#*", "EXECUTIONS#*", "CONTENT#*", "BOOK#*", "ORDER#*", "ORDER-IDS#*", "ORDERS-OF#*"]
            - Sid: Encryption
              Effect: Allow
              Action: [kms:Decrypt, kms:GenerateDataKey]
              Resource: !GetAtt Key.Arn

  DeadLetterQueue:
    Type: AWS::SQS::Queue
    Properties:
      MessageRetentionPeriod: 1209600 # 14 days, the maximum.
      KmsMasterKeyId: !GetAtt Key.Arn

  # HTTP.

  Api:
    Type: AWS::Serverless::Api
    Properties:
      Name: !Ref AWS::StackName
      StageName: live
      OpenApiVersion: 3.0.1 # Without this SAM adds a second stage.
      EndpointConfiguration: {Type: REGIONAL}
      BinaryMediaTypes: ["*~1*"] # */*, so that no body is decoded as UTF-8.
      TracingEnabled: true
      MethodSettings:
        - ResourcePath: /*
          HttpMethod: "*"
          ThrottlingRateLimit: !Ref RequestsPerSecond
          ThrottlingBurstLimit: !Ref RequestBurst
      # API Gateway renames a function's WWW-Authenticate header, and clients such as Axis wait for the real
      # one. Only API Gateway's own replies can carry it, so a wrong login is refused by an authorizer.
      Auth:
        Authorizers:
          BasicLogin:
            FunctionArn: !GetAtt AuthorizeFunction.Arn
            Identity: {Header: Authorization, ReauthorizeEvery: 0} # No cache: disabling a user acts at once.
      GatewayResponses:
        UNAUTHORIZED:
          StatusCode: 401
          ResponseParameters: {Headers: {WWW-Authenticate: "'Basic realm=\"tradedock\"'"}}
          ResponseTemplates: {application/json: '{"error": "Log in by HTTP Basic"}'}
        ACCESS_DENIED:
          StatusCode: 401
          ResponseParameters: {Headers: {WWW-Authenticate: "'Basic realm=\"tradedock\"'"}}
          ResponseTemplates: {application/json: '{"error": "The user name or password is wrong"}'}
        THROTTLED:
          ResponseParameters: {Headers: {Retry-After: "'1'"}}
          ResponseTemplates: {application/json: '{"error": "Too many requests; wait, then try again"}'}
        REQUEST_TOO_LARGE:
          ResponseTemplates: {application/json: '{"error": "The request is too large; use a presigned upload"}'}
        DEFAULT_4XX:
          ResponseTemplates: {application/json: '{"error": $context.error.messageString}'}
        DEFAULT_5XX:
          ResponseTemplates: {application/json: '{"error": $context.error.messageString}'}

  AuthorizeFunction:
    Type: AWS::Serverless::Function
    Metadata:
      checkov: {skip: [{id: CKV_AWS_116, comment: "No dead letters: its caller waits and hears of a failure"}]}
    Properties:
      CodeUri: functions/authorize
      Description: Checks an HTTP Basic login
      MemorySize: 1024
      Timeout: 10
      Policies:
        - !Ref LoggingPolicy
        - Statement:
            - Sid: Logins
              Effect: Allow
              Action: cognito-idp:AdminInitiateAuth
              Resource: !GetAtt UserPool.Arn

  SendXmlFunction:
    Type: AWS::Serverless::Function
    Metadata:
      checkov: {skip: [{id: CKV_AWS_116, comment: "No dead letters: its caller waits and hears of a failure"}]}
    Properties:
      CodeUri: functions/send_xml
      Description: The CS2 web service
      Timeout: 29 # API Gateway waits no longer.
      Events:
        Call:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: POST, Path: "/CS2PlusWS/{proxy+}", Auth: {Authorizer: BasicLogin}}
        # Keep this second. `sam local start-api` has one authorizer for a function's path, and takes this one's.
        Wsdl:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: ANY, Path: "/CS2PlusWS/{proxy+}"}
      Policies:
        - !Ref LoggingPolicy
        - !Ref RecordingPolicy
        - !Ref Cs2Policy
        - Statement:
            - Sid: Logins
              Effect: Allow
              Action: cognito-idp:AdminInitiateAuth
              Resource: !GetAtt UserPool.Arn
            - Sid: KeepOriginals
              Effect: Allow
              Action: s3:PutObject
              Resource: !Sub arn:${AWS::Partition}:s3:::${AWS::StackName}-inbox-${AWS::AccountId}-${AWS::Region}/cs2/*

  ApiFunction:
    Type: AWS::Serverless::Function
    Metadata:
      checkov: {skip: [{id: CKV_AWS_116, comment: "No dead letters: its caller waits and hears of a failure"}]}
    Properties:
      CodeUri: functions/api
      Description: The JSON API
      Timeout: 29
      Events:
        Call:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: ANY, Path: "/v1/{proxy+}", Auth: {Authorizer: BasicLogin}}
        OpenApi:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: ANY, Path: /v1/openapi.json}
      Policies:
        - !Ref LoggingPolicy
        - !Ref RecordingPolicy
        - !Ref Cs2Policy
        - !Ref EbsPolicy
        - !Ref EhrPolicy
        - !Ref MakesPolicy
        - Statement:
            - Sid: Logins
              Effect: Allow
              Action: cognito-idp:AdminInitiateAuth
              Resource: !GetAtt UserPool.Arn
            - Sid: KeepAndHandOutOriginals
              Effect: Allow
              Action: [s3:PutObject, s3:GetObjectVersion]
              Resource: !Sub arn:${AWS::Partition}:s3:::${AWS::StackName}-inbox-${AWS::AccountId}-${AWS::Region}/*
            - Sid: VerdictsOnFilesOfNoFormat
              Effect: Allow
              Action: [s3:GetObject, s3:PutObject]
              Resource: !Sub ${Outbox.Arn}/unknown/*.verdict.json
            - Sid: HandOutOutputs
              Effect: Allow
              Action: s3:GetObject
              Resource:
                - !Sub ${Outbox.Arn}/tables/*
                - !Sub ${Outbox.Arn}/personal/*
                - !Sub ${Outbox.Arn}/drop-copies/*
                - !Sub ${Outbox.Arn}/makes-logs/*
            - Sid: Listings
              Effect: Allow
              Action: dynamodb:Query
              Resource: !Sub ${Table.Arn}/index/*

  ConsoleFunction:
    Type: AWS::Serverless::Function
    Metadata:
      checkov: {skip: [{id: CKV_AWS_116, comment: "No dead letters: its caller waits and hears of a failure"}]}
    Properties:
      CodeUri: functions/console
      Description: The web console
      Timeout: 29
      Events:
        Home:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: ANY, Path: /}
        Pages:
          Type: Api
          Properties: {RestApiId: !Ref Api, Method: ANY, Path: "/{proxy+}"}
      Policies:
        - !Ref LoggingPolicy
        - !Ref RecordingPolicy
        - !Ref Cs2Policy
        - Statement:
            - Sid: Logins
              Effect: Allow
              Action: cognito-idp:AdminInitiateAuth
              Resource: !GetAtt UserPool.Arn
            - Sid: KeepAndHandOutOriginals
              Effect: Allow
              Action: [s3:PutObject, s3:GetObjectVersion]
              Resource: !Sub arn:${AWS::Partition}:s3:::${AWS::StackName}-inbox-${AWS::AccountId}-${AWS::Region}/*
            - Sid: HandOutOutputs
              Effect: Allow
              Action: s3:GetObject
              Resource:
                - !Sub ${Outbox.Arn}/tables/*
                - !Sub ${Outbox.Arn}/personal/*
                - !Sub ${Outbox.Arn}/drop-copies/*
                - !Sub ${Outbox.Arn}/makes-logs/*
            - Sid: Listings
              Effect: Allow
              Action: dynamodb:Query
              Resource: !Sub ${Table.Arn}/index/*
            - Sid: Edits
              Effect: Allow
              Action: [s3:GetObject, s3:PutObject]
              Resource: !Sub ${Outbox.Arn}/state/cs2-edits/*
            - Sid: Drafts
              Effect: Allow
              Action: [dynamodb:GetItem, dynamodb:PutItem, dynamodb:DeleteItem, dynamodb:Query]
              Resource: !GetAtt Table.Arn
              Condition: {ForAllValues:StringLike: {dynamodb:LeadingKeys: ["DRAFT#*", "DRAFTS#*", "TASKS#*"]}}
            - Sid: Workspace
              Effect: Allow
              Action: [s3:GetObject, s3:PutObject]
              Resource: !Sub arn:${AWS::Partition}:s3:::${AWS::StackName}-work-${AWS::AccountId}-${AWS::Region}/*
            - Sid: TellMissingFromForbidden
              Effect: Allow
              Action: s3:ListBucket
              Resource: !Sub arn:${AWS::Partition}:s3:::${AWS::StackName}-work-${AWS::AccountId}-${AWS::Region}
            - Sid: TableChoices
              Effect: Allow
              Action: s3:PutObject
              Resource: !Sub ${Outbox.Arn}/personal/table-choices/*
            - Sid: SaveMappings
              Effect: Allow
              Action: dynamodb:PutItem
              Resource: !GetAtt Table.Arn
              Condition: {ForAllValues:StringLike: {dynamodb:LeadingKeys: ["MAPPINGS#*"]}}
            - Sid: WhatPagesRead
              Effect: Allow
              Action: [dynamodb:GetItem, dynamodb:BatchGetItem, dynamodb:Query]
              Resource: !GetAtt Table.Arn
              Condition:
                ForAllValues:StringLike:
                  dynamodb:LeadingKeys: [EDITIONS, "SUBMISSION#*", "ORDER#*", "ORDER-IDS#*", "ORDERS-OF#*", "RECONCILIATION#*"]

  # SFTP, and FTP from the exchange.

  SftpServer:
    Type: AWS::Transfer::Server
    Condition: ServesSftp
    Properties:
      Domain: S3
      Protocols: [SFTP]
      ProtocolDetails: {SetStatOption: ENABLE_NO_OP} # Many clients set a file's time after sending it.
      S3StorageOptions: {DirectoryListingOptimization: ENABLED} # A mapped folder then shows even when empty.
      SecurityPolicyName: TransferSecurityPolicy-2025-03
      IdentityProviderType: AWS_LAMBDA
      IdentityProviderDetails: {Function: !GetAtt SftpLoginFunction.Arn, SftpAuthenticationMethods: PASSWORD}

  SftpLoginPermission:
    Type: AWS::Lambda::Permission
    Condition: ServesSftp
    Properties:
      Action: lambda:InvokeFunction
      FunctionName: !Ref SftpLoginFunction
      Principal: transfer.amazonaws.com
      SourceArn: !GetAtt SftpServer.Arn

  SftpLoginFunction:
    Type: AWS::Serverless::Function
    Metadata:
      checkov: {skip: [{id: CKV_AWS_116, comment: "No dead letters: its caller waits and hears of a failure"}]}
    Properties:
      CodeUri: functions/sftp_login
      Description: Checks an SFTP login, and confines it to the firm's folders
      MemorySize: 1024
      Timeout: 10
      Environment:
        Variables:
          TRADEDOCK_SFTP_ROLE: !GetAtt SftpRole.Arn
      Policies:
        - !Ref LoggingPolicy
        - Statement:
            - Sid: Logins
              Effect: Allow
              Action: cognito-idp:AdminInitiateAuth
              Resource: !GetAtt UserPool.Arn

  SftpRole:
    Type: AWS::IAM::Role
    Properties:
      Description: The most that an SFTP session may do. Each login narrows it to one firm
      AssumeRolePolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Principal: {Service: transfer.amazonaws.com}
            Action: sts:AssumeRole
            Condition: {StringEquals: {aws:SourceAccount: !Ref AWS::AccountId}}
      Policies:
        - PolicyName: folders
          PolicyDocument:
            Version: "2012-10-17"
            Statement:
              - Sid: List
                Effect: Allow
                Action: s3:ListBucket
                Resource: [!GetAtt Inbox.Arn, !GetAtt Outbox.Arn]
              - Sid: File # Nothing may be deleted, and so nothing renamed: an original stays as it arrived.
                Effect: Allow
                Action: [s3:GetObject, s3:GetObjectVersion, s3:PutObject, s3:AbortMultipartUpload]
                Resource:
                  - !Sub ${Inbox.Arn}/cs2/*
                  - !Sub ${Inbox.Arn}/ebs/*
                  - !Sub ${Inbox.Arn}/ehr/*
                  - !Sub ${Inbox.Arn}/makes/*
              - Sid: ReadResults
                Effect: Allow
                Action: [s3:GetObject, s3:GetObjectVersion]
                Resource:
                  - !Sub ${Outbox.Arn}/cs2/*
                  - !Sub ${Outbox.Arn}/ebs/*
                  - !Sub ${Outbox.Arn}/ehr/*
                  - !Sub ${Outbox.Arn}/makes/*
                  - !Sub ${Outbox.Arn}/submissions/*
                  - !Sub ${Outbox.Arn}/drop-copies/*
                  - !Sub ${Outbox.Arn}/makes-logs/*
              # To stay short, a session's policy matches the buckets by the end of their names. A wildcard also
              # matches slashes, so a key with that ending in it could pass for another firm's.
              - Sid: NoKeyThatLooksLikeABucket
                Effect: Deny
                Action: s3:*
                Resource:
                  - !Sub ${Inbox.Arn}/*-${AWS::AccountId}-${AWS::Region}/*
                  - !Sub ${Outbox.Arn}/*-${AWS::AccountId}-${AWS::Region}/*
              - Sid: Encryption
                Effect: Allow
                Action: [kms:Decrypt, kms:GenerateDataKey]
                Resource: !GetAtt Key.Arn
                Condition: {StringEquals: {kms:ViaService: !Sub "s3.${AWS::Region}.amazonaws.com"}}

  FetchEhrFunction:
    Type: AWS::Serverless::Function
    Metadata:
      checkov: {skip: [{id: CKV_AWS_116, comment: "No dead letters: the next run does what a failed one left"}]}
    Properties:
      CodeUri: functions/fetch_ehr
      Description: Fetches each trading day's EHR report
      Timeout: 600
      EventInvokeConfig: {MaximumRetryAttempts: 0} # The next run tries again.
      VpcConfig: !If
        - FetchesFromAVpc
        - {SubnetIds: !Split [",", !Ref EhrFtpSubnetIds], SecurityGroupIds: !Split [",", !Ref EhrFtpSecurityGroupIds]}
        - !Ref AWS::NoValue
      Environment:
        Variables:
          TRADEDOCK_EHR_FTP_SECRET: !Ref EhrFtpSecretArn
      Events:
        # The function knows the hour and the calendar, and connects only when a report is due.
        QuarterHour:
          Type: ScheduleV2
          Properties:
            Name: !Sub ${AWS::StackName}-fetch-ehr # SAM's default name is the same in every stack.
            ScheduleExpression: cron(5/15 * * * ? *)
            ScheduleExpressionTimezone: America/New_York
            State: !If [FetchesEhr, ENABLED, DISABLED]
      Policies:
        - !Ref LoggingPolicy
        - Statement:
            - Sid: KeepReports
              Effect: Allow
              Action: [s3:GetObject, s3:GetObjectVersion, s3:PutObject, s3:AbortMultipartUpload]
              Resource: !Sub arn:${AWS::Partition}:s3:::${AWS::StackName}-inbox-${AWS::AccountId}-${AWS::Region}/ehr/*
            - Sid: FindReports
              Effect: Allow
              Action: [s3:ListBucket, s3:ListBucketVersions]
              Resource: !Sub arn:${AWS::Partition}:s3:::${AWS::StackName}-inbox-${AWS::AccountId}-${AWS::Region}
            - Sid: Fetches
              Effect: Allow
              Action: [dynamodb:GetItem, dynamodb:PutItem, dynamodb:DeleteItem, dynamodb:Query]
              Resource: !GetAtt Table.Arn
              Condition: {ForAllValues:StringLike: {dynamodb:LeadingKeys: ["FETCH#*", "RECONCILIATION#*"]}}
            - Sid: Encryption
              Effect: Allow
              Action: [kms:Decrypt, kms:GenerateDataKey]
              Resource: !GetAtt Key.Arn
        - !If
          - FetchesEhr
          - Statement:
              - Sid: Credentials
                Effect: Allow
                Action: secretsmanager:GetSecretValue
                Resource: !Ref EhrFtpSecretArn
          - !Ref AWS::NoValue

  # Firms that use S3 itself.

  FirmPolicy:
    Type: AWS::IAM::ManagedPolicy
    Properties:
      Description: Confines a user or role to the folders of the firm that its `firm` tag names
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Sid: File
            Effect: Allow
            Action: [s3:GetObject, s3:GetObjectVersion, s3:PutObject, s3:AbortMultipartUpload]
            Resource:
              - !Sub ${Inbox.Arn}/cs2/${!aws:PrincipalTag/firm}/*
              - !Sub ${Inbox.Arn}/ebs/${!aws:PrincipalTag/firm}/*
              - !Sub ${Inbox.Arn}/ehr/${!aws:PrincipalTag/firm}/*
              - !Sub ${Inbox.Arn}/makes/${!aws:PrincipalTag/firm}/*
          - Sid: ReadResults
            Effect: Allow
            Action: s3:GetObject
            Resource:
              - !Sub ${Outbox.Arn}/cs2/${!aws:PrincipalTag/firm}/*
              - !Sub ${Outbox.Arn}/ebs/${!aws:PrincipalTag/firm}/*
              - !Sub ${Outbox.Arn}/ehr/${!aws:PrincipalTag/firm}/*
              - !Sub ${Outbox.Arn}/makes/${!aws:PrincipalTag/firm}/*
              - !Sub ${Outbox.Arn}/submissions/${!aws:PrincipalTag/firm}/*
              - !Sub ${Outbox.Arn}/drop-copies/${!aws:PrincipalTag/firm}/*
              - !Sub ${Outbox.Arn}/makes-logs/${!aws:PrincipalTag/firm}/*
              - !Sub ${Outbox.Arn}/tables/*/firm=${!aws:PrincipalTag/firm}/*
          - Sid: List
            Effect: Allow
            Action: s3:ListBucket
            Resource: [!GetAtt Inbox.Arn, !GetAtt Outbox.Arn]
            Condition:
              StringLike:
                s3:prefix:
                  - cs2/${aws:PrincipalTag/firm}/*
                  - ebs/${aws:PrincipalTag/firm}/*
                  - ehr/${aws:PrincipalTag/firm}/*
                  - makes/${aws:PrincipalTag/firm}/*
                  - submissions/${aws:PrincipalTag/firm}/*
                  - drop-copies/${aws:PrincipalTag/firm}/*
                  - makes-logs/${aws:PrincipalTag/firm}/*
                  - tables/*/firm=${aws:PrincipalTag/firm}/*
          - Sid: FescIsNoFirm # drop-copies/FESC/ has every firm's drop copies.
            Effect: Deny
            Action: s3:*
            Resource: [!GetAtt Outbox.Arn, !Sub "${Outbox.Arn}/*"]
            Condition: {StringEquals: {aws:PrincipalTag/firm: FESC}}
          - Sid: Encryption
            Effect: Allow
            Action: [kms:Decrypt, kms:GenerateDataKey]
            Resource: !GetAtt Key.Arn
            Condition: {StringEquals: {kms:ViaService: !Sub "s3.${AWS::Region}.amazonaws.com"}}

  # Outcomes and alarms.

  EventBus:
    Type: AWS::Events::EventBus
    Properties:
      Name: !Ref AWS::StackName

  Logs:
    Type: AWS::Logs::LogGroup
    Properties:
      LogGroupName: !Sub /tradedock/${AWS::StackName}
      RetentionInDays: !Ref LogRetentionDays
      KmsKeyId: !GetAtt Key.Arn

  RejectionRule:
    Type: AWS::Events::Rule
    Properties:
      EventBusName: !Ref EventBus
      EventPattern: {source: [tradedock], detail-type: [Submission rejected]}
      Targets: [{Id: topic, Arn: !Ref RejectionTopic}]

  RejectionTopic:
    Type: AWS::SNS::Topic
    Properties:
      KmsMasterKeyId: !GetAtt Key.Arn

  RejectionTopicPolicy:
    Type: AWS::SNS::TopicPolicy
    Properties:
      Topics: [!Ref RejectionTopic]
      PolicyDocument:
        Version: "2012-10-17"
        Statement:
          - Effect: Allow
            Principal: {Service: events.amazonaws.com}
            Action: sns:Publish
            Resource: !Ref RejectionTopic

  RejectionMail:
    Type: AWS::SNS::Subscription
    Condition: MailsRejections
    Properties: {TopicArn: !Ref RejectionTopic, Protocol: email, Endpoint: !Ref RejectionEmail}

  AlarmTopic:
    Type: AWS::SNS::Topic
    Properties:
      KmsMasterKeyId: !GetAtt Key.Arn

  AlarmMail:
    Type: AWS::SNS::Subscription
    Condition: MailsAlarms
    Properties: {TopicArn: !Ref AlarmTopic, Protocol: email, Endpoint: !Ref AlarmEmail}

  FailedAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: An upload could not be processed. Fix the cause, then run `tradedock replay`.
      AlarmActions: [!Ref AlarmTopic]
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      EvaluationPeriods: 1
      TreatMissingData: notBreaching
      Metrics:
        - Id: total
          Period: 300
          Expression: !Sub >-
            SELECT SUM(Failed) FROM tradedock WHERE service = '${AWS::StackName}'

  DeadLettersAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: Lambda gave up on an event. After `tradedock replay`, purge the queue.
      AlarmActions: [!Ref AlarmTopic]
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      EvaluationPeriods: 1
      TreatMissingData: notBreaching
      Namespace: AWS/SQS
      MetricName: ApproximateNumberOfMessagesVisible
      Dimensions: [{Name: QueueName, Value: !GetAtt DeadLetterQueue.QueueName}]
      Statistic: Maximum
      Period: 300

  MakesWaitingAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: A Makes file has waited for its turn for over half an hour.
      AlarmActions: [!Ref AlarmTopic]
      ComparisonOperator: GreaterThanThreshold
      Threshold: 1800
      EvaluationPeriods: 1
      TreatMissingData: notBreaching
      Namespace: AWS/SQS
      MetricName: ApproximateAgeOfOldestMessage
      Dimensions: [{Name: QueueName, Value: !GetAtt MakesQueue.QueueName}]
      Statistic: Maximum
      Period: 300

  FunctionErrorsAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: A function raised, crashed or ran out of time. Search the logs for `fault`.
      AlarmActions: [!Ref AlarmTopic]
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      EvaluationPeriods: 1
      TreatMissingData: notBreaching
      Metrics:
        - {Id: total, Expression: SUM(METRICS())}
        - Id: cs2
          ReturnData: false
          MetricStat: {Stat: Sum, Period: 300, Metric: {Namespace: AWS/Lambda, MetricName: Errors,
            Dimensions: [{Name: FunctionName, Value: !Ref Cs2Function}]}}
        - Id: ebs
          ReturnData: false
          MetricStat: {Stat: Sum, Period: 300, Metric: {Namespace: AWS/Lambda, MetricName: Errors,
            Dimensions: [{Name: FunctionName, Value: !Ref EbsFunction}]}}
        - Id: ehr
          ReturnData: false
          MetricStat: {Stat: Sum, Period: 300, Metric: {Namespace: AWS/Lambda, MetricName: Errors,
            Dimensions: [{Name: FunctionName, Value: !Ref EhrFunction}]}}
        - Id: makes
          ReturnData: false
          MetricStat: {Stat: Sum, Period: 300, Metric: {Namespace: AWS/Lambda, MetricName: Errors,
            Dimensions: [{Name: FunctionName, Value: !Ref MakesFunction}]}}
        - Id: stray
          ReturnData: false
          MetricStat: {Stat: Sum, Period: 300, Metric: {Namespace: AWS/Lambda, MetricName: Errors,
            Dimensions: [{Name: FunctionName, Value: !Ref StrayFunction}]}}
        - Id: recordFailure
          ReturnData: false
          MetricStat: {Stat: Sum, Period: 300, Metric: {Namespace: AWS/Lambda, MetricName: Errors,
            Dimensions: [{Name: FunctionName, Value: !Ref RecordFailureFunction}]}}
        - Id: fetchEhr
          ReturnData: false
          MetricStat: {Stat: Sum, Period: 300, Metric: {Namespace: AWS/Lambda, MetricName: Errors,
            Dimensions: [{Name: FunctionName, Value: !Ref FetchEhrFunction}]}}
        - Id: sftpLogin
          ReturnData: false
          MetricStat: {Stat: Sum, Period: 300, Metric: {Namespace: AWS/Lambda, MetricName: Errors,
            Dimensions: [{Name: FunctionName, Value: !Ref SftpLoginFunction}]}}
        - Id: task
          ReturnData: false
          MetricStat: {Stat: Sum, Period: 300, Metric: {Namespace: AWS/Lambda, MetricName: Errors,
            Dimensions: [{Name: FunctionName, Value: !Ref TaskFunction}]}}

  HttpErrorsAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: The web service, the API or the console had an internal error, crashed or ran out of time.
      AlarmActions: [!Ref AlarmTopic]
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      EvaluationPeriods: 1
      TreatMissingData: notBreaching
      # API Gateway's 5XXError would not do, because SOAP also answers a caller's bad envelope with a 500.
      Metrics:
        - {Id: total, Expression: SUM(METRICS())}
        - Id: faults
          ReturnData: false
          MetricStat: {Stat: Sum, Period: 300, Metric: {Namespace: tradedock, MetricName: Faults,
            Dimensions: [{Name: service, Value: !Ref AWS::StackName}]}}
        - Id: authorize
          ReturnData: false
          MetricStat: {Stat: Sum, Period: 300, Metric: {Namespace: AWS/Lambda, MetricName: Errors,
            Dimensions: [{Name: FunctionName, Value: !Ref AuthorizeFunction}]}}
        - Id: sendXml
          ReturnData: false
          MetricStat: {Stat: Sum, Period: 300, Metric: {Namespace: AWS/Lambda, MetricName: Errors,
            Dimensions: [{Name: FunctionName, Value: !Ref SendXmlFunction}]}}
        - Id: api
          ReturnData: false
          MetricStat: {Stat: Sum, Period: 300, Metric: {Namespace: AWS/Lambda, MetricName: Errors,
            Dimensions: [{Name: FunctionName, Value: !Ref ApiFunction}]}}
        - Id: console
          ReturnData: false
          MetricStat: {Stat: Sum, Period: 300, Metric: {Namespace: AWS/Lambda, MetricName: Errors,
            Dimensions: [{Name: FunctionName, Value: !Ref ConsoleFunction}]}}

  FunctionThrottlesAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: Lambda is throttling. Raise the account's limit on concurrency.
      AlarmActions: [!Ref AlarmTopic]
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      EvaluationPeriods: 1
      TreatMissingData: notBreaching
      Metrics:
        - {Id: total, Expression: SUM(METRICS())}
        - Id: cs2
          ReturnData: false
          MetricStat: {Stat: Sum, Period: 300, Metric: {Namespace: AWS/Lambda, MetricName: Throttles,
            Dimensions: [{Name: FunctionName, Value: !Ref Cs2Function}]}}
        - Id: ebs
          ReturnData: false
          MetricStat: {Stat: Sum, Period: 300, Metric: {Namespace: AWS/Lambda, MetricName: Throttles,
            Dimensions: [{Name: FunctionName, Value: !Ref EbsFunction}]}}
        - Id: ehr
          ReturnData: false
          MetricStat: {Stat: Sum, Period: 300, Metric: {Namespace: AWS/Lambda, MetricName: Throttles,
            Dimensions: [{Name: FunctionName, Value: !Ref EhrFunction}]}}
        - Id: makes
          ReturnData: false
          MetricStat: {Stat: Sum, Period: 300, Metric: {Namespace: AWS/Lambda, MetricName: Throttles,
            Dimensions: [{Name: FunctionName, Value: !Ref MakesFunction}]}}
        - Id: stray
          ReturnData: false
          MetricStat: {Stat: Sum, Period: 300, Metric: {Namespace: AWS/Lambda, MetricName: Throttles,
            Dimensions: [{Name: FunctionName, Value: !Ref StrayFunction}]}}
        - Id: authorize
          ReturnData: false
          MetricStat: {Stat: Sum, Period: 300, Metric: {Namespace: AWS/Lambda, MetricName: Throttles,
            Dimensions: [{Name: FunctionName, Value: !Ref AuthorizeFunction}]}}
        - Id: sendXml
          ReturnData: false
          MetricStat: {Stat: Sum, Period: 300, Metric: {Namespace: AWS/Lambda, MetricName: Throttles,
            Dimensions: [{Name: FunctionName, Value: !Ref SendXmlFunction}]}}
        - Id: api
          ReturnData: false
          MetricStat: {Stat: Sum, Period: 300, Metric: {Namespace: AWS/Lambda, MetricName: Throttles,
            Dimensions: [{Name: FunctionName, Value: !Ref ApiFunction}]}}
        - Id: console
          ReturnData: false
          MetricStat: {Stat: Sum, Period: 300, Metric: {Namespace: AWS/Lambda, MetricName: Throttles,
            Dimensions: [{Name: FunctionName, Value: !Ref ConsoleFunction}]}}
        - Id: task
          ReturnData: false
          MetricStat: {Stat: Sum, Period: 300, Metric: {Namespace: AWS/Lambda, MetricName: Throttles,
            Dimensions: [{Name: FunctionName, Value: !Ref TaskFunction}]}}

  ReadThrottlesAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: DynamoDB is throttling reads of the table or an index.
      AlarmActions: [!Ref AlarmTopic]
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      EvaluationPeriods: 1
      TreatMissingData: notBreaching
      Metrics:
        - Id: total
          Period: 300
          Expression: !Sub >-
            SELECT SUM(ReadThrottleEvents) FROM "AWS/DynamoDB" WHERE TableName = '${Table}'

  WriteThrottlesAlarm:
    Type: AWS::CloudWatch::Alarm
    Properties:
      AlarmDescription: DynamoDB is throttling writes to the table or an index.
      AlarmActions: [!Ref AlarmTopic]
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      EvaluationPeriods: 1
      TreatMissingData: notBreaching
      Metrics:
        - Id: total
          Period: 300
          Expression: !Sub >-
            SELECT SUM(WriteThrottleEvents) FROM "AWS/DynamoDB" WHERE TableName = '${Table}'

  ReportMissingAlarm:
    Type: AWS::CloudWatch::Alarm
    Condition: FetchesEhr
    Properties:
      AlarmDescription: A trading day's EHR report is overdue.
      AlarmActions: [!Ref AlarmTopic]
      ComparisonOperator: GreaterThanThreshold
      Threshold: 0
      EvaluationPeriods: 1
      TreatMissingData: notBreaching
      Namespace: tradedock
      MetricName: ReportMissing
      Dimensions: [{Name: service, Value: !Ref AWS::StackName}]
      Statistic: Sum
      Period: 1800

  Dashboard:
    Type: AWS::CloudWatch::Dashboard
    Properties:
      DashboardName: !Sub ${AWS::StackName}-${AWS::Region} # Dashboards' names are not regional.
      DashboardBody: !Sub |
        {"widgets": [
          {"type": "alarm", "width": 24, "height": 3, "properties": {"title": "Alarms", "alarms": [
            "${FailedAlarm.Arn}", "${DeadLettersAlarm.Arn}", "${FunctionErrorsAlarm.Arn}", "${HttpErrorsAlarm.Arn}",
            "${FunctionThrottlesAlarm.Arn}", "${ReadThrottlesAlarm.Arn}", "${WriteThrottlesAlarm.Arn}",
            "${MakesWaitingAlarm.Arn}"]}},
          {"type": "metric", "width": 12, "height": 6, "properties": {
            "title": "Outcomes by format", "region": "${AWS::Region}", "stat": "Sum", "period": 300, "metrics": [
            [{"id": "accepted", "label": "Accepted", "expression": "SEARCH('{tradedock,format,service} service=\"${AWS::StackName}\" MetricName=\"Accepted\"', 'Sum', 300)"}],
            [{"id": "rejected", "label": "Rejected", "expression": "SEARCH('{tradedock,format,service} service=\"${AWS::StackName}\" MetricName=\"Rejected\"', 'Sum', 300)"}],
            [{"id": "failed", "label": "Failed", "expression": "SEARCH('{tradedock,format,service} service=\"${AWS::StackName}\" MetricName=\"Failed\"', 'Sum', 300)"}]]}},
          {"type": "metric", "width": 12, "height": 6, "properties": {
            "title": "Longest run, ms", "region": "${AWS::Region}", "stat": "Maximum", "period": 300, "metrics": [
            ["AWS/Lambda", "Duration", "FunctionName", "${Cs2Function}", {"label": "Cs2"}],
            ["AWS/Lambda", "Duration", "FunctionName", "${EbsFunction}", {"label": "Ebs"}],
            ["AWS/Lambda", "Duration", "FunctionName", "${EhrFunction}", {"label": "Ehr"}],
            ["AWS/Lambda", "Duration", "FunctionName", "${MakesFunction}", {"label": "Makes"}]]}},
          {"type": "metric", "width": 12, "height": 6, "properties": {
            "title": "Longest wait to start, ms", "region": "${AWS::Region}", "stat": "Maximum", "period": 300, "metrics": [
            ["AWS/Lambda", "AsyncEventAge", "FunctionName", "${Cs2Function}", {"label": "Cs2"}],
            ["AWS/Lambda", "AsyncEventAge", "FunctionName", "${EbsFunction}", {"label": "Ebs"}],
            ["AWS/Lambda", "AsyncEventAge", "FunctionName", "${EhrFunction}", {"label": "Ehr"}],
            ["AWS/Lambda", "AsyncEventAge", "FunctionName", "${MakesFunction}", {"label": "Makes"}]]}},
          {"type": "metric", "width": 12, "height": 6, "properties": {
            "title": "HTTP requests", "region": "${AWS::Region}", "stat": "Sum", "period": 300, "metrics": [
            ["AWS/ApiGateway", "Count", "ApiName", "${AWS::StackName}"],
            ["AWS/ApiGateway", "4XXError", "ApiName", "${AWS::StackName}"],
            ["AWS/ApiGateway", "5XXError", "ApiName", "${AWS::StackName}"]]}},
          {"type": "log", "width": 24, "height": 6, "properties": {
            "title": "Latest faults", "region": "${AWS::Region}", "view": "table",
            "query": "SOURCE '${Logs}' | filter message = 'fault' | fields @timestamp, function_name, submission_id, kind | sort @timestamp desc | limit 20"}}
        ]}

  # Athena's view of the outbox.

  GlueDatabase:
    Type: AWS::Glue::Database
    Properties:
      CatalogId: !Ref AWS::AccountId
      DatabaseInput:
        Name: !Join [_, !Split ["-", !Ref AWS::StackName]]

  # generated: glue tables (python scripts/glue_tables.py)
  Cs2StockLinesTable:
    Type: AWS::Glue::Table
    Properties:
      CatalogId: !Ref AWS::AccountId
      DatabaseName: !Ref GlueDatabase
      TableInput:
        Name: cs2_stock_lines
        TableType: EXTERNAL_TABLE
        Parameters:
          EXTERNAL: "TRUE"
          classification: parquet
          projection.enabled: "true"
          projection.firm.type: injected
          projection.date.type: date
          projection.date.format: yyyy-MM-dd
          projection.date.range: 2000-01-01,NOW+7DAYS
          storage.location.template: !Sub "s3://${Outbox}/tables/cs2_stock_lines/firm=${!firm}/date=${!date}/"
        PartitionKeys:
          - {Name: firm, Type: string}
          - {Name: date, Type: string}
        StorageDescriptor:
          Location: !Sub "s3://${Outbox}/tables/cs2_stock_lines/"
          InputFormat: org.apache.hadoop.hive.ql.io.parquet.MapredParquetInputFormat
          OutputFormat: org.apache.hadoop.hive.ql.io.parquet.MapredParquetOutputFormat
          SerdeInfo:
            SerializationLibrary: org.apache.hadoop.hive.ql.io.parquet.serde.ParquetHiveSerDe
          Columns:
            - {Name: "submission_id", Type: "string"}
            - {Name: "line", Type: "bigint"}
            - {Name: "trade_date", Type: "date"}
            - {Name: "clearing_firm", Type: "bigint"}
            - {Name: "basket", Type: "bigint"}
            - {Name: "basket_id", Type: "string"}
            - {Name: "buying_member", Type: "string"}
            - {Name: "cross_sale", Type: "boolean"}
            - {Name: "exchange", Type: "string"}
            - {Name: "symbol", Type: "string"}
            - {Name: "shares", Type: "bigint"}
            - {Name: "short", Type: "boolean"}
            - {Name: "short_exempt", Type: "boolean"}
            - {Name: "price", Type: "decimal(38,4)"}
            - {Name: "time", Type: "string"}
            - {Name: "executed_at", Type: "timestamp"}

  EbsTransactionsTable:
    Type: AWS::Glue::Table
    Properties:
      CatalogId: !Ref AWS::AccountId
      DatabaseName: !Ref GlueDatabase
      TableInput:
        Name: ebs_transactions
        TableType: EXTERNAL_TABLE
        Parameters:
          EXTERNAL: "TRUE"
          classification: parquet
          projection.enabled: "true"
          projection.firm.type: injected
          projection.date.type: date
          projection.date.format: yyyy-MM-dd
          projection.date.range: 2000-01-01,NOW+7DAYS
          storage.location.template: !Sub "s3://${Outbox}/tables/ebs_transactions/firm=${!firm}/date=${!date}/"
        PartitionKeys:
          - {Name: firm, Type: string}
          - {Name: date, Type: string}
        StorageDescriptor:
          Location: !Sub "s3://${Outbox}/tables/ebs_transactions/"
          InputFormat: org.apache.hadoop.hive.ql.io.parquet.MapredParquetInputFormat
          OutputFormat: org.apache.hadoop.hive.ql.io.parquet.MapredParquetOutputFormat
          SerdeInfo:
            SerializationLibrary: org.apache.hadoop.hive.ql.io.parquet.serde.ParquetHiveSerDe
          Columns:
            - {Name: "submission_id", Type: "string"}
            - {Name: "line", Type: "bigint"}
            - {Name: "submitting_broker", Type: "string"}
            - {Name: "opposing_broker", Type: "string"}
            - {Name: "cusip", Type: "string"}
            - {Name: "ticker", Type: "string"}
            - {Name: "trade_date", Type: "date"}
            - {Name: "settlement_date", Type: "date"}
            - {Name: "quantity", Type: "bigint"}
            - {Name: "net_amount", Type: "decimal(18,2)"}
            - {Name: "buy_sell", Type: "string"}
            - {Name: "price", Type: "decimal(18,6)"}
            - {Name: "exchange", Type: "string"}
            - {Name: "broker_dealer", Type: "string"}
            - {Name: "solicited", Type: "string"}
            - {Name: "state", Type: "string"}
            - {Name: "branch", Type: "string"}
            - {Name: "representative", Type: "string"}
            - {Name: "account_opened", Type: "date"}
            - {Name: "tin1_type", Type: "string"}
            - {Name: "tin2_type", Type: "string"}
            - {Name: "address_lines", Type: "bigint"}
            - {Name: "transaction_type", Type: "string"}
            - {Name: "prime_broker", Type: "string"}
            - {Name: "average_price", Type: "string"}
            - {Name: "depository_id", Type: "string"}
            - {Name: "execution_time", Type: "string"}
            - {Name: "derivative_symbol", Type: "string"}
            - {Name: "expiration_date", Type: "date"}
            - {Name: "call_put", Type: "string"}
            - {Name: "strike_dollars", Type: "bigint"}
            - {Name: "strike_decimals", Type: "string"}
            - {Name: "ltid1", Type: "string"}
            - {Name: "ltid2", Type: "string"}
            - {Name: "ltid3", Type: "string"}
            - {Name: "ltid_qualifier", Type: "string"}
            - {Name: "primary_party", Type: "string"}
            - {Name: "contra_party", Type: "string"}
            - {Name: "is_option", Type: "boolean"}
            - {Name: "is_cancel", Type: "boolean"}
            - {Name: "strike", Type: "decimal(18,6)"}
            - {Name: "executed_at", Type: "timestamp"}
            - {Name: "buy_sell_name", Type: "string"}
            - {Name: "exchange_name", Type: "string"}
            - {Name: "transaction_type_name", Type: "string"}
            - {Name: "net_amount_sign", Type: "string"}
            - {Name: "zero_filled", Type: "string"}
            - {Name: "unpadded", Type: "string"}
            - {Name: "has_record_7", Type: "boolean"}

  EbsTransactionsPersonalTable:
    Type: AWS::Glue::Table
    Properties:
      CatalogId: !Ref AWS::AccountId
      DatabaseName: !Ref GlueDatabase
      TableInput:
        Name: ebs_transactions_personal
        TableType: EXTERNAL_TABLE
        Parameters:
          EXTERNAL: "TRUE"
          classification: parquet
          projection.enabled: "true"
          projection.firm.type: injected
          projection.date.type: date
          projection.date.format: yyyy-MM-dd
          projection.date.range: 2000-01-01,NOW+7DAYS
          storage.location.template: !Sub "s3://${Outbox}/personal/ebs_transactions/firm=${!firm}/date=${!date}/"
        PartitionKeys:
          - {Name: firm, Type: string}
          - {Name: date, Type: string}
        StorageDescriptor:
          Location: !Sub "s3://${Outbox}/personal/ebs_transactions/"
          InputFormat: org.apache.hadoop.hive.ql.io.parquet.MapredParquetInputFormat
          OutputFormat: org.apache.hadoop.hive.ql.io.parquet.MapredParquetOutputFormat
          SerdeInfo:
            SerializationLibrary: org.apache.hadoop.hive.ql.io.parquet.serde.ParquetHiveSerDe
          Columns:
            - {Name: "submission_id", Type: "string"}
            - {Name: "line", Type: "bigint"}
            - {Name: "zip", Type: "string"}
            - {Name: "short_name", Type: "string"}
            - {Name: "employer", Type: "string"}
            - {Name: "tin1", Type: "string"}
            - {Name: "tin2", Type: "string"}
            - {Name: "address1", Type: "string"}
            - {Name: "address2", Type: "string"}
            - {Name: "address3", Type: "string"}
            - {Name: "address4", Type: "string"}
            - {Name: "account", Type: "string"}
            - {Name: "address5", Type: "string"}
            - {Name: "address6", Type: "string"}

  EhrTradesTable:
    Type: AWS::Glue::Table
    Properties:
      CatalogId: !Ref AWS::AccountId
      DatabaseName: !Ref GlueDatabase
      TableInput:
        Name: ehr_trades
        TableType: EXTERNAL_TABLE
        Parameters:
          EXTERNAL: "TRUE"
          classification: parquet
          projection.enabled: "true"
          projection.firm.type: injected
          projection.date.type: date
          projection.date.format: yyyy-MM-dd
          projection.date.range: 2000-01-01,NOW+7DAYS
          storage.location.template: !Sub "s3://${Outbox}/tables/ehr_trades/firm=${!firm}/date=${!date}/"
        PartitionKeys:
          - {Name: firm, Type: string}
          - {Name: date, Type: string}
        StorageDescriptor:
          Location: !Sub "s3://${Outbox}/tables/ehr_trades/"
          InputFormat: org.apache.hadoop.hive.ql.io.parquet.MapredParquetInputFormat
          OutputFormat: org.apache.hadoop.hive.ql.io.parquet.MapredParquetOutputFormat
          SerdeInfo:
            SerializationLibrary: org.apache.hadoop.hive.ql.io.parquet.serde.ParquetHiveSerDe
          Columns:
            - {Name: "submission_id", Type: "string"}
            - {Name: "line", Type: "bigint"}
            - {Name: "trade_date", Type: "date"}
            - {Name: "time", Type: "string"}
            - {Name: "side", Type: "string"}
            - {Name: "open_close", Type: "string"}
            - {Name: "origin", Type: "string"}
            - {Name: "quantity", Type: "bigint"}
            - {Name: "symbol", Type: "string"}
            - {Name: "expiration", Type: "date"}
            - {Name: "call_put", Type: "string"}
            - {Name: "strike", Type: "decimal(18,4)"}
            - {Name: "premium", Type: "decimal(18,2)"}
            - {Name: "executing_broker", Type: "string"}
            - {Name: "cmta", Type: "bigint"}
            - {Name: "sub_account", Type: "string"}
            - {Name: "contra_broker", Type: "string"}
            - {Name: "contra_clearing", Type: "bigint"}
            - {Name: "executed_at", Type: "timestamp"}
            - {Name: "member", Type: "string"}

  EhrTestTradesTable:
    Type: AWS::Glue::Table
    Properties:
      CatalogId: !Ref AWS::AccountId
      DatabaseName: !Ref GlueDatabase
      TableInput:
        Name: ehr_test_trades
        TableType: EXTERNAL_TABLE
        Parameters:
          EXTERNAL: "TRUE"
          classification: parquet
          projection.enabled: "true"
          projection.firm.type: injected
          projection.date.type: date
          projection.date.format: yyyy-MM-dd
          projection.date.range: 2000-01-01,NOW+7DAYS
          storage.location.template: !Sub "s3://${Outbox}/tables/ehr_test_trades/firm=${!firm}/date=${!date}/"
        PartitionKeys:
          - {Name: firm, Type: string}
          - {Name: date, Type: string}
        StorageDescriptor:
          Location: !Sub "s3://${Outbox}/tables/ehr_test_trades/"
          InputFormat: org.apache.hadoop.hive.ql.io.parquet.MapredParquetInputFormat
          OutputFormat: org.apache.hadoop.hive.ql.io.parquet.MapredParquetOutputFormat
          SerdeInfo:
            SerializationLibrary: org.apache.hadoop.hive.ql.io.parquet.serde.ParquetHiveSerDe
          Columns:
            - {Name: "submission_id", Type: "string"}
            - {Name: "line", Type: "bigint"}
            - {Name: "trade_date", Type: "date"}
            - {Name: "time", Type: "string"}
            - {Name: "side", Type: "string"}
            - {Name: "open_close", Type: "string"}
            - {Name: "origin", Type: "string"}
            - {Name: "quantity", Type: "bigint"}
            - {Name: "symbol", Type: "string"}
            - {Name: "expiration", Type: "date"}
            - {Name: "call_put", Type: "string"}
            - {Name: "strike", Type: "decimal(18,4)"}
            - {Name: "premium", Type: "decimal(18,2)"}
            - {Name: "executing_broker", Type: "string"}
            - {Name: "cmta", Type: "bigint"}
            - {Name: "sub_account", Type: "string"}
            - {Name: "contra_broker", Type: "string"}
            - {Name: "contra_clearing", Type: "bigint"}
            - {Name: "executed_at", Type: "timestamp"}
            - {Name: "member", Type: "string"}

  EhrTradesReplacedTable:
    Type: AWS::Glue::Table
    Properties:
      CatalogId: !Ref AWS::AccountId
      DatabaseName: !Ref GlueDatabase
      TableInput:
        Name: ehr_trades_replaced
        TableType: EXTERNAL_TABLE
        Parameters:
          EXTERNAL: "TRUE"
          classification: parquet
          projection.enabled: "true"
          projection.firm.type: injected
          projection.date.type: date
          projection.date.format: yyyy-MM-dd
          projection.date.range: 2000-01-01,NOW+7DAYS
          storage.location.template: !Sub "s3://${Outbox}/tables/ehr_trades_replaced/firm=${!firm}/date=${!date}/"
        PartitionKeys:
          - {Name: firm, Type: string}
          - {Name: date, Type: string}
        StorageDescriptor:
          Location: !Sub "s3://${Outbox}/tables/ehr_trades_replaced/"
          InputFormat: org.apache.hadoop.hive.ql.io.parquet.MapredParquetInputFormat
          OutputFormat: org.apache.hadoop.hive.ql.io.parquet.MapredParquetOutputFormat
          SerdeInfo:
            SerializationLibrary: org.apache.hadoop.hive.ql.io.parquet.serde.ParquetHiveSerDe
          Columns:
            - {Name: "submission_id", Type: "string"}
            - {Name: "line", Type: "bigint"}
            - {Name: "trade_date", Type: "date"}
            - {Name: "time", Type: "string"}
            - {Name: "side", Type: "string"}
            - {Name: "open_close", Type: "string"}
            - {Name: "origin", Type: "string"}
            - {Name: "quantity", Type: "bigint"}
            - {Name: "symbol", Type: "string"}
            - {Name: "expiration", Type: "date"}
            - {Name: "call_put", Type: "string"}
            - {Name: "strike", Type: "decimal(18,4)"}
            - {Name: "premium", Type: "decimal(18,2)"}
            - {Name: "executing_broker", Type: "string"}
            - {Name: "cmta", Type: "bigint"}
            - {Name: "sub_account", Type: "string"}
            - {Name: "contra_broker", Type: "string"}
            - {Name: "contra_clearing", Type: "bigint"}
            - {Name: "executed_at", Type: "timestamp"}
            - {Name: "member", Type: "string"}

  EhrTestTradesReplacedTable:
    Type: AWS::Glue::Table
    Properties:
      CatalogId: !Ref AWS::AccountId
      DatabaseName: !Ref GlueDatabase
      TableInput:
        Name: ehr_test_trades_replaced
        TableType: EXTERNAL_TABLE
        Parameters:
          EXTERNAL: "TRUE"
          classification: parquet
          projection.enabled: "true"
          projection.firm.type: injected
          projection.date.type: date
          projection.date.format: yyyy-MM-dd
          projection.date.range: 2000-01-01,NOW+7DAYS
          storage.location.template: !Sub "s3://${Outbox}/tables/ehr_test_trades_replaced/firm=${!firm}/date=${!date}/"
        PartitionKeys:
          - {Name: firm, Type: string}
          - {Name: date, Type: string}
        StorageDescriptor:
          Location: !Sub "s3://${Outbox}/tables/ehr_test_trades_replaced/"
          InputFormat: org.apache.hadoop.hive.ql.io.parquet.MapredParquetInputFormat
          OutputFormat: org.apache.hadoop.hive.ql.io.parquet.MapredParquetOutputFormat
          SerdeInfo:
            SerializationLibrary: org.apache.hadoop.hive.ql.io.parquet.serde.ParquetHiveSerDe
          Columns:
            - {Name: "submission_id", Type: "string"}
            - {Name: "line", Type: "bigint"}
            - {Name: "trade_date", Type: "date"}
            - {Name: "time", Type: "string"}
            - {Name: "side", Type: "string"}
            - {Name: "open_close", Type: "string"}
            - {Name: "origin", Type: "string"}
            - {Name: "quantity", Type: "bigint"}
            - {Name: "symbol", Type: "string"}
            - {Name: "expiration", Type: "date"}
            - {Name: "call_put", Type: "string"}
            - {Name: "strike", Type: "decimal(18,4)"}
            - {Name: "premium", Type: "decimal(18,2)"}
            - {Name: "executing_broker", Type: "string"}
            - {Name: "cmta", Type: "bigint"}
            - {Name: "sub_account", Type: "string"}
            - {Name: "contra_broker", Type: "string"}
            - {Name: "contra_clearing", Type: "bigint"}
            - {Name: "executed_at", Type: "timestamp"}
            - {Name: "member", Type: "string"}

  MakesAnswersTable:
    Type: AWS::Glue::Table
    Properties:
      CatalogId: !Ref AWS::AccountId
      DatabaseName: !Ref GlueDatabase
      TableInput:
        Name: makes_answers
        TableType: EXTERNAL_TABLE
        Parameters:
          EXTERNAL: "TRUE"
          classification: parquet
          projection.enabled: "true"
          projection.firm.type: injected
          projection.date.type: date
          projection.date.format: yyyy-MM-dd
          projection.date.range: 2000-01-01,NOW+7DAYS
          storage.location.template: !Sub "s3://${Outbox}/tables/makes_answers/firm=${!firm}/date=${!date}/"
        PartitionKeys:
          - {Name: firm, Type: string}
          - {Name: date, Type: string}
        StorageDescriptor:
          Location: !Sub "s3://${Outbox}/tables/makes_answers/"
          InputFormat: org.apache.hadoop.hive.ql.io.parquet.MapredParquetInputFormat
          OutputFormat: org.apache.hadoop.hive.ql.io.parquet.MapredParquetOutputFormat
          SerdeInfo:
            SerializationLibrary: org.apache.hadoop.hive.ql.io.parquet.serde.ParquetHiveSerDe
          Columns:
            - {Name: "submission_id", Type: "string"}
            - {Name: "line", Type: "bigint"}
            - {Name: "entering_firm", Type: "string"}
            - {Name: "id", Type: "string"}
            - {Name: "order_id", Type: "string"}
            - {Name: "protocol", Type: "string"}
            - {Name: "sent_at", Type: "timestamp"}
            - {Name: "side", Type: "string"}
            - {Name: "symbol", Type: "string"}
            - {Name: "price_terms", Type: "string"}
            - {Name: "limit_price", Type: "decimal(18,6)"}
            - {Name: "stop_price", Type: "decimal(18,6)"}
            - {Name: "time_in_force", Type: "string"}
            - {Name: "account_type", Type: "string"}
            - {Name: "add_quantity", Type: "bigint"}
            - {Name: "was_quantity", Type: "bigint"}
            - {Name: "status", Type: "string"}
            - {Name: "reject", Type: "string"}
            - {Name: "order_quantity", Type: "bigint"}
            - {Name: "leaves_quantity", Type: "bigint"}
            - {Name: "instructions", Type: "string"}
  # end generated

Outputs:
  Url:
    Description: The console. The JSON API is under /v1.
    Value: !Sub https://${Api}.execute-api.${AWS::Region}.${AWS::URLSuffix}/live
  SoapUrl:
    Description: The CS2 web service.
    Value: !Sub https://${Api}.execute-api.${AWS::Region}.${AWS::URLSuffix}/live/CS2PlusWS/services/CS2PWebService
  InboxBucket:
    Value: !Ref Inbox
  OutboxBucket:
    Value: !Ref Outbox
  WorkspaceBucket:
    Value: !Ref Workspace
  TableName:
    Value: !Ref Table
  UserPoolId:
    Value: !Ref UserPool
  UserPoolClientId:
    Value: !Ref UserPoolClient
  EventBusName:
    Value: !Ref EventBus
  DeadLetterQueueUrl:
    Value: !Ref DeadLetterQueue
  RejectionTopicArn:
    Value: !Ref RejectionTopic
  AlarmTopicArn:
    Value: !Ref AlarmTopic
  FirmPolicyArn:
    Description: Attach it to a firm's IAM user or role, and tag that with firm=<ID>.
    Value: !Ref FirmPolicy
  KeyArn:
    Value: !GetAtt Key.Arn
  LogGroup:
    Value: !Ref Logs
  GlueDatabase:
    Value: !Ref GlueDatabase
  SftpHost:
    Condition: ServesSftp
    Value: !Sub ${SftpServer.ServerId}.server.transfer.${AWS::Region}.${AWS::URLSuffix}
  Cs2FunctionName:
    Value: !Ref Cs2Function
  EbsFunctionName:
    Value: !Ref EbsFunction
  EhrFunctionName:
    Value: !Ref EhrFunction
  MakesFunctionName:
    Value: !Ref MakesFunction
  StrayFunctionName:
    Value: !Ref StrayFunction
